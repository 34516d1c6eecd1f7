//! The gNMI service of gnmid
