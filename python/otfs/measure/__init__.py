"""Measuring a link on the air: the ledger of frames, the log and its report."""
