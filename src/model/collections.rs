//! Hash tables with a faster hasher than the standard one. It is seeded at random, since requests
//! supply keys and could otherwise choose ones that collide.

pub type HashMap<K, V> = std::collections::HashMap<K, V, foldhash::fast::RandomState>;
pub type HashSet<K> = std::collections::HashSet<K, foldhash::fast::RandomState>;
