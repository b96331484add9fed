//! The ampersand commands of mkpp.
