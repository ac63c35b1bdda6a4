from sayso.v1 import check_pb2 as _check_pb2
from sayso.v1 import listing_pb2 as _listing_pb2
from sayso.v1 import status_pb2 as _status_pb2
from google.protobuf import descriptor as _descriptor
from typing import ClassVar as _ClassVar

DESCRIPTOR: _descriptor.FileDescriptor
