//! What deciding needs from the world outside.

pub mod keys;
pub mod pacer;
pub mod spicedb;
