//! Variable scopes, assignment, expansion and functions for mkpp.
