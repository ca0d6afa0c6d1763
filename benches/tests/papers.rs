//! The cheap figures of every paper, and the judging of figures.

use phistep_benches::{Effort, Figure, PAPERS, Setting, Verdict};

#[test]
fn every_paper_reproduces() {
    for paper in PAPERS {
        let figures = (paper.run)(&Setting { effort: Effort::Cheap, data: None }).unwrap();
        assert!(!figures.is_empty());
        figures.iter().for_each(|figure| assert_ne!(figure.verdict, Verdict::Missed, "{figure}"));
    }
}

#[test]
fn a_wrong_or_undefined_figure_is_a_miss() {
    for ours in [4.21, 3.79, f64::NAN] {
        let number = Figure::number(String::new(), 4.0, ours);
        assert_eq!(number.verdict, Verdict::Missed);
        assert_eq!(number.misprinted_as("40", "").verdict, Verdict::Missed);
        assert_eq!(Figure::order(String::new(), 4.0, ours, 3.8..=4.2, "").verdict, Verdict::Missed);
        assert_eq!(
            Figure::roughly(String::new(), 4.0, ours, 3.8..=4.2, "").verdict,
            Verdict::Missed
        );
    }
}
