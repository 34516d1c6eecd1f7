//! A gNMI target for any YANG models
