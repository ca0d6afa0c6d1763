//! Dai, Huang and Wang.

use super::Paper;

pub(super) const PAPER: Paper =
    Paper { name: "dai_huang_wang", citation: "Dai, Huang and Wang", run: |_| Ok(Vec::new()) };
