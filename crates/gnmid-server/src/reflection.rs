//! gRPC reflection, for gNMI and for every generated message.
//!
//! tonic-reflection's own service re-encodes descriptors, which drops the options that lead back
//! to the YANG, and it would need them all at start-up. This one serves the bytes as they are.

use std::collections::{HashMap, HashSet};
use std::pin::Pin;
use std::sync::Arc;

use gnmid_codec::protobuf::{Annotations, EncodedFiles};
use gnmid_device::SchemaCache;
use parking_lot::Mutex;
use prost::Message;
use prost_types::{DescriptorProto, EnumDescriptorProto, FileDescriptorProto};
use tokio_stream::{Stream, StreamExt};
use tonic::{Code, Request, Response, Status, Streaming};
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;
use tonic_reflection::pb::{v1, v1alpha};

use crate::gnmi::Gnmi;
use crate::status::CallError;
use crate::workers::off_runtime;

#[derive(Clone)]
pub(crate) struct Reflection {
    gnmi: Arc<Gnmi>,
    /// Built when it is first asked for, and again when the schemas have changed.
    index: Arc<Mutex<Option<Arc<Index>>>>,
}

#[derive(Default)]
struct Index {
    schemas: Vec<Arc<SchemaCache>>,
    /// Each file's descriptor and imports.
    files: HashMap<String, (Vec<u8>, Vec<String>)>,
    /// The file of each full name.
    symbols: HashMap<String, Arc<str>>,
    /// The extended type, the number and the file.
    extensions: Vec<(String, i32, Arc<str>)>,
    services: Vec<String>,
}

type Responses<T> = Pin<Box<dyn Stream<Item = Result<T, Status>> + Send>>;

impl Reflection {
    pub(crate) fn new(gnmi: Arc<Gnmi>) -> Self {
        Self { gnmi, index: Arc::default() }
    }

    fn index(&self) -> Arc<Index> {
        let schemas = self.gnmi.origins.schemas();
        let mut index = self.index.lock();
        index.take_if(|built| {
            !built.schemas.iter().map(Arc::as_ptr).eq(schemas.iter().map(Arc::as_ptr))
        });
        index.get_or_insert_with(|| Arc::new(Index::new(schemas))).clone()
    }

    /// Both versions of the protocol have the same messages under different names.
    async fn serve<In, Out>(
        &self,
        requests: Streaming<In>,
    ) -> Result<Response<Responses<Out>>, Status>
    where
        In: Message + Default + 'static,
        Out: Message + Default + 'static,
    {
        let this = self.clone();
        let index = off_runtime(move || this.index()).await?;
        let mut sent = HashSet::new();
        let responses = requests.map(move |request| {
            let request: v1::ServerReflectionRequest = convert(&request?)?;
            let answer =
                request.message_request.as_ref().and_then(|asked| index.answer(asked, &mut sent));
            convert(&v1::ServerReflectionResponse {
                valid_host: request.host.clone(),
                message_response: Some(answer.unwrap_or_else(|| not_found(&request))),
                original_request: Some(request),
            })
        });
        Ok(Response::new(Box::pin(responses)))
    }
}

fn convert<T: Message + Default>(message: &impl Message) -> Result<T, Status> {
    T::decode(message.encode_to_vec().as_slice()).map_err(|error| CallError::internal(error).into())
}

fn not_found(request: &v1::ServerReflectionRequest) -> MessageResponse {
    let (code, error_message) = match &request.message_request {
        Some(asked) => (Code::NotFound, format!("not found: {asked:?}")),
        None => (Code::InvalidArgument, "the request is empty".to_owned()),
    };
    MessageResponse::ErrorResponse(v1::ErrorResponse { error_code: code as i32, error_message })
}

impl Index {
    fn new(schemas: Vec<Arc<SchemaCache>>) -> Self {
        let mappings = schemas.iter().map(|cache| cache.mapping.get());
        let generated = mappings.flat_map(|mapping| mapping.descriptors(&Annotations::default()));
        let fixed = [
            gnmi_proto::DESCRIPTORS,
            v1::FILE_DESCRIPTOR_SET,
            v1alpha::FILE_DESCRIPTOR_SET,
            tonic_health::pb::FILE_DESCRIPTOR_SET,
        ];
        let fixed =
            fixed.into_iter().flat_map(|set| EncodedFiles::decode(set).unwrap_or_default().files);
        let mut index = Self::default();
        for encoded in fixed.chain(generated) {
            if let Ok(file) = FileDescriptorProto::decode(encoded.as_slice()) {
                index.add_file(&file);
                index.files.insert(file.name().to_owned(), (encoded, file.dependency));
            }
        }
        Self { schemas, ..index }
    }

    fn add_file(&mut self, file: &FileDescriptorProto) {
        let (name, package) = (Arc::from(file.name()), file.package());
        self.add_types(&name, package, &file.message_type, &file.enum_type);
        for service in &file.service {
            let full_name = format!("{package}.{}", service.name());
            let methods =
                service.method.iter().map(|method| format!("{full_name}.{}", method.name()));
            self.symbols
                .extend(methods.chain([full_name.clone()]).map(|symbol| (symbol, name.clone())));
            self.services.push(full_name);
        }
        for extension in &file.extension {
            self.symbols.insert(format!("{package}.{}", extension.name()), name.clone());
            let extended = extension.extendee().trim_start_matches('.').to_owned();
            self.extensions.push((extended, extension.number(), name.clone()));
        }
    }

    fn add_types(
        &mut self,
        file: &Arc<str>,
        scope: &str,
        messages: &[DescriptorProto],
        enums: &[EnumDescriptorProto],
    ) {
        self.symbols.extend(
            enums.iter().map(|declared| (format!("{scope}.{}", declared.name()), file.clone())),
        );
        for message in messages {
            let full_name = format!("{scope}.{}", message.name());
            self.add_types(file, &full_name, &message.nested_type, &message.enum_type);
            self.symbols.insert(full_name, file.clone());
        }
    }

    fn answer(
        &self,
        request: &MessageRequest,
        sent: &mut HashSet<String>,
    ) -> Option<MessageResponse> {
        let extending = |base: &str| {
            self.extensions.iter().filter(|(extended, ..)| extended == base).collect::<Vec<_>>()
        };
        match request {
            MessageRequest::FileByFilename(name) => self.file_with_imports(name, sent),
            MessageRequest::FileContainingSymbol(symbol) => {
                // Fields are too many to index, and seldom asked for.
                let file = self.symbols.get(symbol).or_else(|| self.field_holder(symbol))?;
                self.file_with_imports(file, sent)
            }
            MessageRequest::FileContainingExtension(wanted) => {
                let mut candidates = extending(&wanted.containing_type).into_iter();
                let (.., file) =
                    candidates.find(|(_, number, _)| *number == wanted.extension_number)?;
                self.file_with_imports(file, sent)
            }
            MessageRequest::AllExtensionNumbersOfType(base) => {
                self.symbols.get(base)?;
                let extension_number =
                    extending(base).iter().map(|(_, number, _)| *number).collect();
                let response =
                    v1::ExtensionNumberResponse { base_type_name: base.clone(), extension_number };
                Some(MessageResponse::AllExtensionNumbersResponse(response))
            }
            MessageRequest::ListServices(_) => {
                let names = self.services.iter().cloned();
                let service = names.map(|name| v1::ServiceResponse { name }).collect();
                Some(MessageResponse::ListServicesResponse(v1::ListServiceResponse { service }))
            }
        }
    }

    /// The file that has a field of this full name.
    fn field_holder(&self, symbol: &str) -> Option<&Arc<str>> {
        let (message_name, field) = symbol.rsplit_once('.')?;
        let file_name = self.symbols.get(message_name)?;
        let file = FileDescriptorProto::decode(self.files.get(&**file_name)?.0.as_slice()).ok()?;
        let mut names = message_name.strip_prefix(file.package())?.split('.').skip(1);
        let outermost = names.next()?;
        let outermost = file.message_type.iter().find(|message| message.name() == outermost)?;
        let message = names.try_fold(outermost, |outer, name| {
            outer.nested_type.iter().find(|inner| inner.name() == name)
        })?;
        message.field.iter().any(|known| known.name() == field).then_some(file_name)
    }

    /// The file, then whatever it needs that this stream has not had yet.
    fn file_with_imports(&self, name: &str, sent: &mut HashSet<String>) -> Option<MessageResponse> {
        let (descriptor, imports) = self.files.get(name)?;
        sent.insert(name.to_owned());
        let (mut descriptors, mut pending) = (vec![descriptor.clone()], imports.clone());
        while let Some(import) = pending.pop() {
            if let Some((descriptor, imports)) =
                self.files.get(&import).filter(|_| sent.insert(import.clone()))
            {
                descriptors.push(descriptor.clone());
                pending.extend_from_slice(imports);
            }
        }
        Some(MessageResponse::FileDescriptorResponse(v1::FileDescriptorResponse {
            file_descriptor_proto: descriptors,
        }))
    }
}

#[tonic::async_trait]
impl v1::server_reflection_server::ServerReflection for Reflection {
    type ServerReflectionInfoStream = Responses<v1::ServerReflectionResponse>;

    async fn server_reflection_info(
        &self,
        request: Request<Streaming<v1::ServerReflectionRequest>>,
    ) -> Result<Response<Self::ServerReflectionInfoStream>, Status> {
        self.serve(request.into_inner()).await
    }
}

#[tonic::async_trait]
impl v1alpha::server_reflection_server::ServerReflection for Reflection {
    type ServerReflectionInfoStream = Responses<v1alpha::ServerReflectionResponse>;

    async fn server_reflection_info(
        &self,
        request: Request<Streaming<v1alpha::ServerReflectionRequest>>,
    ) -> Result<Response<Self::ServerReflectionInfoStream>, Status> {
        self.serve(request.into_inner()).await
    }
}
