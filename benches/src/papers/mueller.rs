//! Müller.

use super::Paper;

pub(super) const PAPER: Paper =
    Paper { name: "mueller", citation: "Müller", run: |_| Ok(Vec::new()) };
