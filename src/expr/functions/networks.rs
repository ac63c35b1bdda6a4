//! Tests of IP addresses against networks. A request carries both as strings.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::{Fault, Format};
use crate::model::expr::Prepared;
use crate::model::value::{Kind, Value, ValueRef, parse_address, parse_network};

/// Parses one network, or a list of them. `None` if any is invalid.
pub fn networks(value: ValueRef<'_>) -> Option<Vec<IpNet>> {
    match value {
        ValueRef::Text(one) => Some(vec![parse_network(one)?]),
        ValueRef::List(items) => items
            .iter()
            .map(|item| parse_network(item.as_str()?))
            .collect(),
        _ => None,
    }
}

/// Parses an argument as an IP address.
fn address(arguments: &Arguments<'_>, index: u8) -> Result<IpAddr, Fault> {
    let address = match arguments.get(index) {
        ValueRef::Text(text) => parse_address(text),
        _ => None,
    };
    address.ok_or(Fault::Unreadable(index, Format::IpAddress))
}

/// Parses an argument as one network.
pub fn network(arguments: &Arguments<'_>, index: u8) -> Result<IpNet, Fault> {
    parse_network(arguments.text(index)?)
        .ok_or(Fault::Unfit(index, "is not a network, such as 10.0.0.0/8"))
}

/// `cidr(text)`.
pub fn cidr<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let network = network(arguments, 0)?;
    Ok(arguments.scratch.keep(Value::Network(network)))
}

/// `network.containsIP(address)`.
pub fn contains_ip(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let ValueRef::Network(network) = arguments.get(0) else {
        return Err(Fault::Mistyped(0, Kind::Network));
    };
    Ok(network.contains(&address(arguments, 1)?))
}

/// The JSON form's `inCidr`: whether an address is in a network, or in any of a list.
pub fn in_networks(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let address = address(arguments, 0)?;
    let is_in = |networks: &[IpNet]| {
        let steps = networks.len() / cost::NETWORKS_PER_STEP;
        arguments.scratch.spend(steps)?;
        Ok(networks.iter().any(|network| network.contains(&address)))
    };
    if let Prepared::Networks(networks) = arguments.prepared(1) {
        return is_in(networks);
    }
    arguments.scratch.visit(arguments.get(1))?;
    let parsed = networks(arguments.get(1)).ok_or(Fault::Unreadable(1, Format::Networks))?;
    is_in(&parsed)
}
