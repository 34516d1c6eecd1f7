//! SONiC's own addressing: the origin `sonic-db`, and targets that are named after databases.
//!
//! Each database has a [`mirror`]: a device beside the main one, holding the rows that somebody
//! is reading. A path becomes a [`query`] of one, and its rows are put in SONiC's shapes by
//! [`reply`]. Sets do not pass through here; they are edits of the main tree.

mod layout;
mod mirror;
mod pieces;
mod query;
mod reply;
mod rights;
mod tree_tables;

use std::sync::Arc;

use gnmid_backends::tables::{Database, Tables};
use gnmid_schema::{Elem, PathText, Schema, Selector};
use gnmid_views::config_db::ConfigDb;
use layout::Layout;
pub(crate) use mirror::Claim;
use mirror::Mirror;
use query::Dialect;
pub(crate) use query::{Query, Spot, Subject};
pub(crate) use reply::Replier;
pub(crate) use rights::field_path;
use tree_tables::TreeTables;

use crate::capabilities::Format;
use crate::status::CallError;
use crate::{Device, Options, ProtoValues, ServeError};
use gnmid_device::ReadFilter;

pub(crate) const ORIGIN: &str = "sonic-db";
/// The one instance of each database that a switch with a single ASIC has.
const INSTANCE: &str = "localhost";

/// The databases of a device that has SONiC's models.
pub(crate) struct SonicDb {
    mirrors: Vec<(Database, Arc<Mirror>)>,
}

/// What a path names in one database.
#[derive(Clone)]
pub(crate) struct Place {
    mirror: Arc<Mirror>,
    pub(crate) query: Arc<Query>,
}

/// Whether a path with this origin and target is one of tables and keys, given SONiC's models.
pub(crate) fn is_addressed(origin: &str, target: &str) -> bool {
    origin == ORIGIN || (origin.is_empty() && Database::named(split_target(target).0).is_some())
}

fn split_target(target: &str) -> (&str, &str) {
    target.split_once('/').unwrap_or((target, INSTANCE))
}

/// What the databases of all devices with one schema have in common.
pub(crate) struct Design {
    config_db: Arc<ConfigDb>,
    layout: Layout,
}

impl Design {
    /// `None` if no model has a table.
    pub(crate) fn new(schema: &Arc<Schema>) -> Result<Option<Self>, ServeError> {
        let config_db = Arc::new(ConfigDb::new(schema.clone()));
        if config_db.tables().is_empty() {
            return Ok(None);
        }
        Ok(Some(Self { config_db, layout: Layout::load()? }))
    }

    /// The databases of `device`. It needs a Tokio runtime.
    pub(crate) fn start(&self, device: &Arc<Device>, options: &Options) -> SonicDb {
        let mut mirrors = Vec::new();
        for database in Database::ALL {
            let tables: Box<dyn Tables> = match &options.redis {
                Some(redis) => redis.tables(database),
                None if database == Database::Config => {
                    Box::new(TreeTables::new(device, &self.config_db, &options.unmodelled_rows))
                }
                None => continue,
            };
            let (layout, config_db) = (self.layout.clone(), self.config_db.clone());
            let mirror =
                Mirror::start(device, tables, layout, config_db, options.limits.call_memory);
            mirrors.push((database, mirror));
        }
        SonicDb { mirrors }
    }
}

impl SonicDb {
    /// The place of a path that [`is_addressed`].
    pub(crate) fn locate(
        &self,
        origin: &str,
        target: &str,
        path: &PathText,
    ) -> Result<Place, CallError> {
        let plain = |elem: &Elem| elem.keys.is_empty();
        let (dialect, (name, instance), below) = match path.0.as_slice() {
            all if origin != ORIGIN => (Dialect::Target, split_target(target), all),
            [name, instance, below @ ..] if plain(name) && plain(instance) => {
                (Dialect::Origin, (&*name.name, &*instance.name), below)
            }
            _ => {
                let rule = "starts with a database and its instance, such as /CONFIG_DB/localhost";
                return Err(CallError::Malformed(format!("{path}: origin {ORIGIN} {rule}")));
            }
        };
        let lacking = |what: String| CallError::Unsupported(format!("{path}: {what}"));
        let Some(database) = Database::named(name) else {
            let known = Database::ALL.map(Database::name).join(", ");
            return Err(lacking(format!("the database {name:?} is not one of {known}")));
        };
        if instance != INSTANCE {
            return Err(lacking(format!("the only instance is {INSTANCE}, not {instance:?}")));
        }
        let Some((_, mirror)) = self.mirrors.iter().find(|(its, _)| *its == database) else {
            return Err(lacking(format!("this target's backend has no {name}")));
        };
        let query = Query::new(database, dialect, path, below)?;
        Ok(Place { mirror: mirror.clone(), query: Arc::new(query) })
    }
}

impl Place {
    pub(crate) fn device(&self) -> &Arc<Device> {
        &self.mirror.device
    }

    pub(crate) fn config_db(&self) -> &Arc<ConfigDb> {
        &self.mirror.config_db
    }

    /// Its rows in the tree of [`Place::device`].
    pub(crate) fn selector(&self) -> Selector {
        self.mirror.layout.selector(&self.query.rows())
    }

    /// Adds its rows to a reader's claim on its database.
    pub(crate) fn claim(&self, claim: &mut Option<Claim>, follows: bool) {
        claim.get_or_insert_with(|| Claim::new(&self.mirror, follows)).add(self.query.rows());
    }

    /// Refuses the options of a read that only YANG gives a meaning to.
    pub(crate) fn check(
        &self,
        narrowing: &ReadFilter,
        format: Format,
        proto_values: ProtoValues,
    ) -> Result<(), CallError> {
        let wants_messages = format == Format::Messages && proto_values == ProtoValues::Message;
        self.refuse(&[
            (narrowing.depth > 0, "the depth extension"),
            (!narrowing.models.is_empty(), "use_models"),
            (wants_messages, "gnmid-proto-values: message"),
        ])
    }

    /// Refuses the first of these options that is given.
    pub(crate) fn refuse(&self, options: &[(bool, &str)]) -> Result<(), CallError> {
        let Query { path, database, .. } = &*self.query;
        options.iter().find(|(is_given, _)| *is_given).map_or(Ok(()), |(_, option)| {
            let name = database.name();
            Err(CallError::Unsupported(format!(
                "{path}: {option} does not apply to {name}'s tables"
            )))
        })
    }
}
