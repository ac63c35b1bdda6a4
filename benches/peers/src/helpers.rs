//! Jobs for which this program starts itself again, so that their CPU and memory are their own.

use std::io::{ErrorKind, Read, Write};
use std::process::Command;

use anyhow::{Result, bail, ensure};
use mio::net::TcpListener;
use mio::{Events, Interest, Poll, Token};

use crate::engines::{cedar, regorus};
use crate::network::memory;

pub const FLAG: &str = "--helper";
/// About the sizes of a Check and its answer.
pub const ECHO_BYTES: [usize; 2] = [400, 150];

pub fn command(job: &[&str]) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.arg(FLAG).args(job);
    Ok(command)
}

pub fn run(job: &[&str]) -> Result<String> {
    let output = command(job)?.output()?;
    ensure!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    Ok(String::from_utf8(output.stdout)?)
}

pub fn main(job: &[&str]) -> Result<()> {
    match job {
        ["echo", address] => echo(address),
        ["people", "Cedar"] => held(cedar::people),
        ["people", "regorus"] => held(regorus::people),
        _ => bail!("there is no such job"),
    }
}

/// Prints how much the resident memory grows by holding something.
fn held<T>(make: fn() -> Result<T>) -> Result<()> {
    let resident = || memory(std::process::id(), "VmRSS");
    let (before, _held) = (resident()?, make()?);
    println!("{}", resident()? - before);
    Ok(())
}

/// The least that a server can do for a call: wait with epoll, read once, write once.
fn echo(address: &str) -> Result<()> {
    let (mut poll, mut listener) = (Poll::new()?, TcpListener::bind(address.parse()?)?);
    let (mut events, mut callers, mut buffer) = (Events::with_capacity(64), Vec::new(), [0; 4096]);
    poll.registry()
        .register(&mut listener, Token(usize::MAX), Interest::READABLE)?;
    loop {
        poll.poll(&mut events, None)?;
        for event in &events {
            if event.token() == Token(usize::MAX) {
                while let Ok((mut stream, _)) = listener.accept() {
                    stream.set_nodelay(true)?;
                    poll.registry().register(
                        &mut stream,
                        Token(callers.len()),
                        Interest::READABLE,
                    )?;
                    callers.push(stream);
                }
                continue;
            }
            let stream = &mut callers[event.token().0];
            match stream.read(&mut buffer) {
                Ok(0) => {}
                Ok(_) => stream.write_all(&buffer[..ECHO_BYTES[1]])?,
                Err(error) => ensure!(error.kind() == ErrorKind::WouldBlock, error),
            }
        }
    }
}
