//! The least that a server can do for a call: wait with epoll, read once, write once. Its CPU for a
//! round trip is the floor under any server's.

use std::io::{ErrorKind, Read, Write};

use anyhow::{Result, ensure};
use mio::net::TcpListener;
use mio::{Events, Interest, Poll, Token};

/// About the size of a Check.
pub const REQUEST_BYTES: usize = 400;
/// About the size of a Check's answer.
pub const ANSWER_BYTES: usize = 150;
/// Every other token is an index into the list of callers.
const LISTENER: Token = Token(usize::MAX);

/// Serves until the process is killed.
pub fn serve(address: &str) -> Result<()> {
    let mut poll = Poll::new()?;
    let mut listener = TcpListener::bind(address.parse()?)?;
    let mut events = Events::with_capacity(64);
    let mut callers = Vec::new();
    let mut buffer = [0; 4096];
    poll.registry()
        .register(&mut listener, LISTENER, Interest::READABLE)?;
    loop {
        poll.poll(&mut events, None)?;
        for event in &events {
            if event.token() == LISTENER {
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
                Ok(_) => stream.write_all(&buffer[..ANSWER_BYTES])?,
                Err(error) => ensure!(error.kind() == ErrorKind::WouldBlock, error),
            }
        }
    }
}
