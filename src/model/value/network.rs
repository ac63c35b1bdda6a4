//! Reading IP addresses and networks.
//!
//! An IPv4 address that is written as IPv6 (`::ffff:10.0.0.1`) is read as the IPv4 address, so that
//! a rule about `10.0.0.0/8` covers it however it is spelt.

use std::net::IpAddr;

use ipnet::IpNet;

/// How many bits of an IPv4-mapped IPv6 address come before the IPv4 address.
const MAPPED_PREFIX: u8 = 96;

/// Reads an IPv4 or IPv6 address without a port.
pub fn parse_address(text: &str) -> Option<IpAddr> {
    text.parse::<IpAddr>()
        .ok()
        .map(|address| address.to_canonical())
}

/// Reads a network such as `10.0.0.0/8`. A bare address is the network of just that address.
pub fn parse_network(text: &str) -> Option<IpNet> {
    let Some((address, prefix)) = text.split_once('/') else {
        return parse_address(text).map(IpNet::from);
    };
    // Rust would also parse `+8` as a number.
    if !prefix.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let address: IpAddr = address.parse().ok()?;
    let prefix: u8 = prefix.parse().ok()?;
    match (address, address.to_canonical()) {
        (IpAddr::V6(_), mapped @ IpAddr::V4(_)) if prefix >= MAPPED_PREFIX => {
            IpNet::new(mapped, prefix - MAPPED_PREFIX).ok()
        }
        _ => IpNet::new(address, prefix).ok(),
    }
}
