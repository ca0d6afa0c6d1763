//! Chen and Sun.

use super::Paper;

pub(super) const PAPER: Paper =
    Paper { name: "chen_sun", citation: "Chen and Sun", run: |_| Ok(Vec::new()) };
