//! Compact differences of fourth order on boxes.
