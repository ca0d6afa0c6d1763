//! Xiao and Cai.

use super::Paper;

pub(super) const PAPER: Paper =
    Paper { name: "xiao_cai", citation: "Xiao and Cai", run: |_| Ok(Vec::new()) };
