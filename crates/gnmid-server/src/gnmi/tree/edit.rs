//! One operation of a Set, in a YANG tree.

use gnmid_codec::Decoder;
use gnmid_device::{Edit, SchemaCache};
use gnmid_schema::{Origin, Path, Selector};
use gnmid_store::Branch;

use crate::gnmi::path::FullPath;
use crate::gnmi::source::{Operation, Set};
use crate::status::CallResult;

/// What is outside the models is as absent as can be, so deleting it succeeds with no edit.
pub(crate) fn edit(
    set: &Set<'_>,
    cache: &SchemaCache,
    origin: Origin,
    full: &FullPath,
    operation: Operation<'_>,
) -> CallResult<Option<Edit>> {
    let schema = &cache.schema;
    let (Operation::Replace(value) | Operation::Update(value)) = operation else {
        let selector = Selector::counting(schema, &origin, &full.text.0, &set.cost.visits);
        set.cost.check()?;
        return match selector.map_err(|error| full.error(error, false)) {
            Err(error) if error.is_outside_models() => Ok(None),
            selector => Ok(Some(Edit::Delete(selector?))),
        };
    };
    let path =
        Path::resolve(schema, &origin, &full.text.0).map_err(|why| full.error(why, false))?;
    let data =
        Decoder { schema, origin: &origin, path: &path }.typed_value(value, &cache.mapping)?;
    if let Operation::Update(_) = operation {
        return Ok(Some(Edit::Update(path, data)));
    }
    if path.key().is_some() && data.as_branch().is_some_and(Branch::is_empty) {
        return Err(full.malformed("an entry cannot be replaced with nothing; delete it instead"));
    }
    Ok(Some(Edit::Replace(origin, path, data)))
}
