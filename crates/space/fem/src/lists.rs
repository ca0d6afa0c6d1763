//! Many short lists of indices, all in one allocation.

use std::ops::{Index, IndexMut, Range};

/// A list of indices for each node or cell.
#[derive(Clone, Debug)]
pub struct Lists {
    starts: Vec<usize>,
    items: Vec<usize>,
}

impl Default for Lists {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl Lists {
    /// Sorts `(list, item)` pairs into `count` lists.
    pub(crate) fn group(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(list, _)| starts[list + 1] += 1);
        (0..count).for_each(|list| starts[list + 1] += starts[list]);
        let (mut items, mut next) = (vec![0; starts[count]], starts.clone());
        pairs.for_each(|(list, item)| {
            items[next[list]] = item;
            next[list] += 1;
        });
        Self { starts, items }
    }

    /// For each of `count` lists, its distinct `items` in increasing order. All are below that count.
    pub(crate) fn sets<I: Iterator<Item = usize>>(
        count: usize,
        items: impl Fn(usize) -> I,
    ) -> Self {
        let (mut lists, mut last_seen) = (Self::default(), vec![usize::MAX; count]);
        for list in 0..count {
            lists.push(items(list).filter(|&i| std::mem::replace(&mut last_seen[i], list) != list));
            lists[list].sort_unstable();
        }
        lists
    }

    pub(crate) fn push(&mut self, list: impl Iterator<Item = usize>) {
        list.for_each(|item| self.items.push(item));
        self.starts.push(self.items.len());
    }

    /// Each list.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[usize]> + Clone {
        self.starts.windows(2).map(|ends| &self.items[ends[0]..ends[1]])
    }

    /// The items of all lists.
    pub fn items(&self) -> &[usize] {
        &self.items
    }

    /// Where a `list` lies among all items.
    #[inline]
    pub fn places(&self, list: usize) -> Range<usize> {
        self.starts[list]..self.starts[list + 1]
    }

    /// Where `item`, which is in the sorted `list`, lies among all items.
    #[inline]
    pub fn place(&self, list: usize, item: usize) -> usize {
        self.starts[list] + self[list].partition_point(|&other| other < item)
    }
}

impl Index<usize> for Lists {
    type Output = [usize];

    #[inline]
    fn index(&self, list: usize) -> &[usize] {
        &self.items[self.places(list)]
    }
}

impl IndexMut<usize> for Lists {
    fn index_mut(&mut self, list: usize) -> &mut [usize] {
        let places = self.places(list);
        &mut self.items[places]
    }
}
