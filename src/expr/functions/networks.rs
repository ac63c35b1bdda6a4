//! Addresses and networks.

use std::net::IpAddr;

use ipnet::IpNet;

use crate::expr::arguments::{Arguments, Computed};
use crate::expr::cost;
use crate::expr::fault::{Fault, Format};
use crate::model::expr::Prepared;
use crate::model::value::{Kind, Value, ValueRef, parse_address, parse_network};

/// One network, or a list of them.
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

fn address(arguments: &Arguments<'_>, place: u8) -> Result<IpAddr, Fault> {
    let address = if let ValueRef::Text(text) = arguments.get(place) {
        parse_address(text)
    } else {
        None
    };
    address.ok_or(Fault::Unreadable(place, Format::IpAddress))
}

pub fn cidr<'a>(arguments: &Arguments<'a>) -> Computed<'a> {
    let network = parse_network(arguments.text(0)?)
        .ok_or(Fault::Unfit(0, "is not a network, such as 10.0.0.0/8"))?;
    Ok(arguments.scratch.keep(Value::Network(network)))
}

pub fn contains_ip(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let ValueRef::Network(network) = arguments.get(0) else {
        return Err(Fault::Mistyped(0, Kind::Network));
    };
    Ok(network.contains(&address(arguments, 1)?))
}

pub fn in_networks(arguments: &Arguments<'_>) -> Result<bool, Fault> {
    let address = address(arguments, 0)?;
    let is_in = |networks: &[IpNet]| {
        arguments
            .scratch
            .spend(networks.len() / cost::NETWORKS_PER_STEP)
            .map(|()| networks.iter().any(|network| network.contains(&address)))
    };
    if let Prepared::Networks(networks) = arguments.prepared(1) {
        return is_in(networks);
    }
    arguments.scratch.visit(arguments.get(1))?;
    let unfit = Fault::Unreadable(1, Format::Networks);
    is_in(&networks(arguments.get(1)).ok_or(unfit)?)
}
