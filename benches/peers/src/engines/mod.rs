//! The peers that run in process, each in its fastest reasonable set-up, with requests built
//! beforehand.

pub mod casbin;
pub mod cedar;
pub mod cel;
pub mod regorus;
