//! Messages come and go as bytes, so that each method can read and write them in its own way and
//! its own lane.

use std::sync::Arc;

use bytes::{Buf, BufMut, Bytes};
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

use crate::server::capacity::LARGE_MESSAGE_BYTES;
use crate::server::capacity::in_flight::Reservation;
use crate::wire::Encoded;

/// tonic would allocate 8 KiB twice for every call; a check and its answer need far less.
fn buffers() -> BufferSettings {
    BufferSettings::new(512, 32 << 10)
}

/// Passes bytes through. A compressed call has a reservation here, since its messages take more
/// memory than arrived.
pub struct RawCodec(pub Option<Arc<Reservation>>);

impl Codec for RawCodec {
    type Encode = Encoded;
    type Decode = Bytes;
    type Encoder = RawEncoder;
    type Decoder = RawDecoder;

    fn encoder(&mut self) -> Self::Encoder {
        RawEncoder
    }

    fn decoder(&mut self) -> Self::Decoder {
        RawDecoder {
            inflated: self.0.clone(),
            largest: LARGE_MESSAGE_BYTES,
        }
    }
}

pub struct RawEncoder;

impl Encoder for RawEncoder {
    type Item = Encoded;
    type Error = Status;

    fn encode(&mut self, encoded: Encoded, target: &mut EncodeBuf<'_>) -> Result<(), Status> {
        target.put_slice(encoded.message());
        Ok(())
    }

    fn buffer_settings(&self) -> BufferSettings {
        buffers()
    }
}

pub struct RawDecoder {
    inflated: Option<Arc<Reservation>>,
    /// tonic keeps its buffer at this size for as long as the call lasts.
    largest: usize,
}

impl Decoder for RawDecoder {
    type Item = Bytes;
    type Error = Status;

    fn decode(&mut self, source: &mut DecodeBuf<'_>) -> Result<Option<Bytes>, Status> {
        if let Some(reservation) = &self.inflated
            && source.remaining() > self.largest
        {
            reservation.add(source.remaining() - self.largest)?;
            self.largest = source.remaining();
        }
        Ok(Some(source.copy_to_bytes(source.remaining())))
    }

    fn buffer_settings(&self) -> BufferSettings {
        buffers()
    }
}
