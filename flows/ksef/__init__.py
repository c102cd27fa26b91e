"""The round trip to KSeF. Pages import `links` from here, so this file imports nothing."""
