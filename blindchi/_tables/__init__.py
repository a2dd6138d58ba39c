"""From a party's file to the codes that a protocol takes. See docs/tables.md."""
