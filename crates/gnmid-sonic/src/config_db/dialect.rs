//! Where SONiC's modules mean more than their YANG says.

use gnmid_schema::{Dialect, Models, OperationLeaf};

use super::table::MODULE_PREFIX;

/// `models`, with SONiC's conventions in force in its modules.
pub fn with_dialect(models: Models) -> Models {
    models.dialect(Dialect {
        modules: format!("{MODULE_PREFIX}*"),
        // SONiC also uses the prefix types for an address with its subnet.
        keeps_host_bits: true,
        operation_leaf: Some(OperationLeaf {
            container: "operation".to_owned(),
            name: "operation".to_owned(),
            values: ["NOP", "CREATE", "UPDATE", "DELETE"].map(str::to_owned),
            // Such a row is a container in its table's container, which is in its module's.
            row_depth: 3,
        }),
    })
}
