//! Trees built without a server.

use std::sync::Arc;

use anyhow::Result;
use gnmid_codec::Decoder;
use gnmid_schema::{Models, Path, PathText, Schema};
use gnmid_sonic::config_db::with_dialect;
use gnmid_store::Tree;
use serde_json::Value;

/// Loads `models` as the server would.
pub(crate) fn schema(models: Models) -> Result<Arc<Schema>> {
    Ok(Arc::new(with_dialect(models).load()?))
}

/// A validated tree that holds `document`.
pub(crate) fn configured(schema: &Arc<Schema>, document: &Value) -> Result<Tree> {
    updated(&Tree::new(schema.clone()), "/", document)
}

pub(crate) fn updated(tree: &Tree, at: &str, json: &Value) -> Result<Tree> {
    let schema = tree.schema();
    let origin = &tree.schema().whole();
    let path = &Path::resolve(schema, origin, &at.parse::<PathText>()?.0)?;
    let mut transaction = tree.transaction();
    transaction.update(path, Decoder { schema, origin, path }.json(&json.to_string())?)?;
    Ok(transaction.finish()?)
}
