//! Master arbitration: within a role, only the highest election id may write.

use std::collections::HashMap;

use gnmi_proto::gnmi_ext::MasterArbitration;

use crate::status::CallError;

/// The highest election id of each role. The default role's name is empty.
#[derive(Default)]
pub(super) struct Elections(HashMap<String, u128>);

impl Elections {
    /// Refuses a former master, and remembers a new one.
    pub(super) fn admit(&mut self, claim: Option<&MasterArbitration>) -> Result<(), CallError> {
        let Some(MasterArbitration { role, election_id }) = claim else { return Ok(()) };
        let id = election_id.ok_or_else(|| {
            CallError::Malformed("master_arbitration: an election_id is needed".to_owned())
        })?;
        let given = u128::from(id.high) << 64 | u128::from(id.low);
        let role = role.as_ref().map_or("", |role| &role.id);
        let highest = self.0.entry(role.to_owned()).or_default();
        if given < *highest {
            return Err(CallError::NotMaster { role: role.to_owned(), given, highest: *highest });
        }
        *highest = given;
        Ok(())
    }
}
