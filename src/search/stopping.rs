//! When a guided walk has read enough.

#[derive(Debug, Clone, Copy)]
pub(super) struct Budget {
    pub least: usize,
    pub most: usize,
}

impl Budget {
    pub fn new(k: usize, effort: Option<usize>) -> Self {
        match effort {
            Some(effort) => Self { least: effort.max(k), most: effort.max(k) },
            None => Self { least: 64 + 2 * k, most: 4000 + 30 * k },
        }
    }

    pub fn covers(&self, documents: usize) -> bool {
        self.least >= documents
    }
}

#[derive(Debug, Default)]
pub(super) struct Spread {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Spread {
    pub fn add(&mut self, value: f32) {
        let gap = f64::from(value) - self.mean;
        self.count += 1.0;
        self.mean += gap / self.count;
        self.squares += gap * (f64::from(value) - self.mean);
    }

    pub fn mean(&self) -> f32 {
        self.mean as f32
    }

    pub fn deviation(&self) -> f32 {
        (self.squares / self.count.max(1.0)).sqrt() as f32
    }
}
