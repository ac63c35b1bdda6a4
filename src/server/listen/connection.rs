//! A connection of any kind, which must say something soon after it opens.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};

/// The length of HTTP/2's preface. hyper's own timeouts start only after it.
const GREETING_BYTES: usize = 24;

/// TCP, TLS or a Unix socket.
pub trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<S: AsyncRead + AsyncWrite + Send + Unpin> Stream for S {}

/// A stream whose reads time out until its first bytes have come.
pub struct Connection {
    stream: Box<dyn Stream>,
    /// `None` once the greeting is in.
    greeting: Option<Greeting>,
}

struct Greeting {
    received: usize,
    /// Ends when it is time to stop waiting.
    give_up: Pin<Box<dyn Future<Output = ()> + Send>>,
}

impl Connection {
    pub fn new(
        stream: Box<dyn Stream>,
        give_up: impl Future<Output = ()> + Send + 'static,
    ) -> Self {
        Self {
            stream,
            greeting: Some(Greeting {
                received: 0,
                give_up: Box::pin(give_up),
            }),
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let before = buffer.filled().len();
        let polled = Pin::new(&mut self.stream).poll_read(cx, buffer);
        if let Some(Greeting { received, give_up }) = &mut self.greeting {
            *received += buffer.filled().len() - before;
            if *received >= GREETING_BYTES {
                self.greeting = None;
            } else if polled.is_pending() && give_up.as_mut().poll(cx).is_ready() {
                // A future that has ended must not be polled again, and hyper may read once more.
                *give_up = Box::pin(std::future::ready(()));
                return Poll::Ready(Err(io::ErrorKind::TimedOut.into()));
            }
        }
        polled
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write(cx, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        slices: &[IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        Pin::new(&mut self.stream).poll_write_vectored(cx, slices)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
