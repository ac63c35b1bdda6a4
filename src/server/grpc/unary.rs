//! The answer to a call of one message, without the buffers and the maps that tonic keeps for a
//! stream of them.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll};

use bytes::Bytes;
use http::header::CONTENT_TYPE;
use http::{HeaderMap, HeaderName, HeaderValue, Response};
use http_body::Frame;
use tonic::Status;
use tonic::body::Body;

use crate::wire::Encoded;

const GRPC: HeaderValue = HeaderValue::from_static("application/grpc");
const OK: HeaderValue = HeaderValue::from_static("0");
static STATUS: HeaderName = Status::GRPC_STATUS;

/// A response's body. Each part is `None` once it has been sent.
struct Answer {
    message: Option<Bytes>,
    trailers: Option<HeaderMap>,
}

/// A successful response. `spare` is the request's headers, whose memory the response's reuse.
pub fn response(encoded: Encoded, mut spare: HeaderMap) -> Result<Response<Body>, Status> {
    let message = encoded
        .framed()
        .ok_or_else(|| Status::resource_exhausted("the answer is larger than 4 GiB"))?;
    let mut trailers = HeaderMap::with_capacity(1);
    trailers.insert(&STATUS, OK);
    spare.clear();
    spare.insert(CONTENT_TYPE, GRPC);
    let mut response = Response::new(Body::new(Answer {
        message: Some(message.into()),
        trailers: Some(trailers),
    }));
    *response.headers_mut() = spare;
    Ok(response)
}

impl http_body::Body for Answer {
    type Data = Bytes;
    type Error = Infallible;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Infallible>>> {
        let frame = match self.message.take() {
            Some(message) => Some(Frame::data(message)),
            None => self.trailers.take().map(Frame::trailers),
        };
        Poll::Ready(frame.map(Ok))
    }
}
