//! What a caller can say about how to read a table of orders.

use std::collections::BTreeMap;

use platoon_model::ProviderId;

use super::calendar::DateOrder;

#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct OrderOptions {
    /// The providers that orders may name, if not any. Orders that name none are dealt to these, or
    /// else to A, B and C.
    pub providers: Option<Vec<ProviderId>>,
    /// Whether orders may name others than `providers` too.
    pub other_providers: bool,
    /// Settles dates such as `03/04/2026`.
    pub date_order: Option<DateOrder>,
    /// The workbook's sheet, where several hold orders.
    pub sheet: Option<String>,
    /// The table's own names for our columns, as `origin_lat` → `SHOP_LAT`. An empty one says that the
    /// table has no such column.
    pub columns: BTreeMap<String, String>,
    /// Reads only the orders that are released on this date, such as `2026-04-03`.
    pub date: Option<String>,
    /// Leaves out the orders with an end further from every node than both 250 m and the median
    /// street's length. Otherwise they go to the nearest node, with a warning.
    pub drop_outside: bool,
    /// Deals the orders to the providers, where the table names none; 1 by default.
    pub seed: u64,
}

impl Default for OrderOptions {
    fn default() -> Self {
        Self {
            providers: None,
            other_providers: false,
            date_order: None,
            sheet: None,
            columns: BTreeMap::new(),
            date: None,
            drop_outside: false,
            seed: 1,
        }
    }
}
