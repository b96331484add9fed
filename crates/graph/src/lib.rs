//! Files, rules, wildcards, inference and makefile loading for mkpp.
