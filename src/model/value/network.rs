//! IP addresses and networks. An IPv4 address written as IPv6 (`::ffff:10.0.0.1`) is the IPv4 address.

use std::net::IpAddr;

use ipnet::IpNet;

pub fn parse_address(text: &str) -> Option<IpAddr> {
    text.parse::<IpAddr>()
        .ok()
        .map(|address| address.to_canonical())
}

/// A bare address is the network of just that address.
pub fn parse_network(text: &str) -> Option<IpNet> {
    let Some((address, prefix)) = text.split_once('/') else {
        return parse_address(text).map(IpNet::from);
    };
    if !prefix.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let (address, prefix): (IpAddr, u8) = (address.parse().ok()?, prefix.parse().ok()?);
    match (address, address.to_canonical()) {
        (IpAddr::V6(_), mapped @ IpAddr::V4(_)) if prefix >= 96 => {
            IpNet::new(mapped, prefix - 96).ok()
        }
        _ => IpNet::new(address, prefix).ok(),
    }
}
