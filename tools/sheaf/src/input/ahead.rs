//! Reading on one thread while another works on what was read.

use std::sync::mpsc::sync_channel;
use std::thread::Scope;

use anyhow::Result;

use super::source::Item;

/// Items are passed on in parcels of about this many values, so that the threads seldom meet.
const PARCEL_VALUES: usize = 1 << 18;
const PARCELS_AHEAD: usize = 4;

/// The same items, up to and including the first error.
pub fn read_ahead<'scope>(
    scope: &'scope Scope<'scope, '_>,
    items: impl Iterator<Item = Result<Item>> + Send + 'scope,
) -> impl Iterator<Item = Result<Item>> {
    let (sender, receiver) = sync_channel(PARCELS_AHEAD);
    scope.spawn(move || {
        let (mut parcel, mut values) = (Vec::new(), 0);
        for item in items {
            let size = item.as_ref().map(|item| item.vectors.values().len()).ok();
            parcel.push(item);
            let Some(size) = size else { break };
            values += size;
            if values >= PARCEL_VALUES {
                values = 0;
                if sender.send(std::mem::take(&mut parcel)).is_err() {
                    return;
                }
            }
        }
        let _ = sender.send(parcel);
    });
    receiver.into_iter().flatten()
}
