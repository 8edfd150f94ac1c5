//! The running mean and deviation of some numbers.

#[derive(Debug, Default, Clone)]
pub(super) struct Spread {
    count: f64,
    mean: f64,
    squares: f64,
}

impl Spread {
    /// Returns how far the value lies above the new mean.
    pub fn add(&mut self, value: f32) -> f32 {
        let before = f64::from(value) - self.mean;
        self.count += 1.0;
        self.mean += before / self.count;
        let after = f64::from(value) - self.mean;
        self.squares += before * after;
        after as f32
    }

    pub fn mean(&self) -> f32 {
        self.mean as f32
    }

    pub fn deviation(&self) -> f32 {
        (self.squares / self.count.max(1.0)).sqrt() as f32
    }
}
