//! What is worked out once from a schema, and shared by every request.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use gnmid_codec::protobuf::LazyMapping;
use gnmid_schema::{Node, NodeId, Schema, Selector};
use gnmid_store::{DataType, Filter, Scope};

/// Typedefs whose values change all the time.
const MEASUREMENT_TYPES: [&str; 6] = [
    "counter32",
    "counter64",
    "gauge32",
    "gauge64",
    "zero-based-counter32",
    "zero-based-counter64",
];
/// Containers whose leaves do.
const MEASUREMENT_CONTAINERS: [&str; 2] = ["counters", "statistics"];

/// The leaves of a tree that a request can ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Subset {
    /// Every leaf.
    All,
    /// Those of one data type.
    OfType(DataType),
    /// What TARGET_DEFINED sends as it changes.
    Events,
    /// What TARGET_DEFINED samples.
    Measurements,
}

/// What a request leaves out of every path.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct ReadFilter {
    /// All but these modules, if any are listed.
    pub models: Vec<String>,
    /// What is deeper than this, unless it is 0.
    pub depth: u32,
    /// What its sender may not read: all but this.
    pub scope: Option<Arc<Scope>>,
}

/// What is worked out once from a schema, and shared by all the devices that have it.
pub struct SchemaCache {
    /// The schema.
    pub schema: Arc<Schema>,
    /// Its protobuf messages.
    pub mapping: LazyMapping,
    /// The nodes that the backend refreshes only when asked, sorted.
    pub(crate) polled: Vec<NodeId>,
    filters: [(Subset, OnceLock<Arc<Filter>>); 6],
}

impl SchemaCache {
    /// For a schema whose `polled` nodes the backend refreshes only when asked.
    pub fn new(schema: Arc<Schema>, polled: Vec<NodeId>) -> Self {
        Self::with_mapping(schema.clone(), LazyMapping::new(schema), polled)
    }

    pub(crate) fn with_mapping(
        schema: Arc<Schema>,
        mapping: LazyMapping,
        mut polled: Vec<NodeId>,
    ) -> Self {
        polled.sort_unstable();
        let [config, written, state, operational] =
            [DataType::Config, DataType::Written, DataType::State, DataType::Operational]
                .map(Subset::OfType);
        let filters = [config, written, state, operational, Subset::Events, Subset::Measurements]
            .map(|subset| (subset, OnceLock::new()));
        Self { mapping, schema, polled, filters }
    }

    /// The filter for `subset` of what `selector` selects. `None` shows everything.
    pub fn filter(
        &self,
        subset: Subset,
        read_filter: &ReadFilter,
        selector: &Selector,
    ) -> Option<Arc<Filter>> {
        let ReadFilter { models, depth, scope } = read_filter;
        if models.is_empty() && *depth == 0 && scope.is_none() {
            return self.shared_filter(subset);
        }
        let mut filter = self
            .shared_filter(subset)
            .map_or_else(|| self.new_filter(subset), Arc::unwrap_or_clone);
        if !models.is_empty() {
            filter = filter.within_modules(&self.schema, models.clone());
        }
        if *depth > 0 {
            filter = filter.within_depth(&self.schema, selector, *depth);
        }
        if let Some(scope) = scope {
            filter = filter.within_scope(scope.clone());
        }
        Some(Arc::new(filter))
    }

    /// The filter for `subset` and nothing else. `None` shows everything.
    pub(crate) fn shared_filter(&self, subset: Subset) -> Option<Arc<Filter>> {
        let (_, filter) = self.filters.iter().find(|(cached, _)| *cached == subset)?;
        Some(filter.get_or_init(|| Arc::new(self.new_filter(subset))).clone())
    }

    /// The polled nodes that a reader of `selector` would see something of.
    pub fn polled_for(&self, selector: &Selector, filter: Option<&Filter>) -> Vec<NodeId> {
        if self.polled.is_empty() {
            return Vec::new();
        }
        let ancestry = |node| self.schema.ancestry(node).map(|above| above.id);
        let targets = BTreeSet::from_iter(selector.targets());
        let above_targets: BTreeSet<_> = targets.iter().copied().flat_map(ancestry).collect();
        let is_seen = |&polled: &NodeId| {
            filter.is_none_or(|filter| filter.reaches(polled))
                && (above_targets.contains(&polled)
                    || ancestry(polled).any(|node| targets.contains(&node)))
        };
        self.polled.iter().copied().filter(is_seen).collect()
    }

    fn new_filter(&self, subset: Subset) -> Filter {
        match subset {
            Subset::All => Filter::new(&self.schema, |_| true),
            Subset::OfType(data_type) => Filter::of_type(&self.schema, data_type),
            Subset::Events => Filter::new(&self.schema, |node| {
                !node.is_structural() && !self.is_measurement(node)
            }),
            Subset::Measurements => Filter::new(&self.schema, |node| self.is_measurement(node)),
        }
    }

    fn is_measurement(&self, node: &Node) -> bool {
        let Some(leaf) =
            node.leaf().filter(|leaf| !node.config && !leaf.is_key && node.twin.is_none())
        else {
            return false;
        };
        let ancestry = || self.schema.ancestry(node.id);
        // What must be sent whole cannot be part sampled.
        if ancestry().any(|above| above.atomic || above.is_keyless_list()) {
            return false;
        }
        let mut typedefs = leaf.members.iter().flat_map(|member| &member.typedefs);
        let is_counter = typedefs.any(|typedef| MEASUREMENT_TYPES.contains(&typedef.name.as_str()))
            || ancestry().any(|above| MEASUREMENT_CONTAINERS.contains(&above.name.as_str()));
        ancestry().any(|above| self.polled.binary_search(&above.id).is_ok())
            || (is_counter && !node.is_marked_on_change())
    }
}
