//! The scheduler, processes and jobserver of mkpp.
