//! What a caller asks.

mod batch;
mod check;
mod http;
mod identity;

pub use self::batch::{Batch, Item};
pub use self::check::{
    InvalidRequest, MAX_NAME_BYTES, MAX_VALUE_DEPTH, Request, Resource, Subject,
};
pub use self::http::{
    Headers, HttpReply, HttpRequest, MAX_TARGET_BYTES, OwnedHttp, WrittenHttp, host_name,
    is_hidden_header, is_method, path_segment, percent_decoded, split_path,
};
pub use self::identity::{Identity, Token, TokenError, without_tokens};
