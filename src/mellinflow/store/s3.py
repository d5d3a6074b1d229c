"""A store's files on S3, with keys and endpoint from the usual AWS variables."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from botocore import exceptions
from s3fs import S3FileSystem

from mellinflow.errors import InputError
from mellinflow.store.errors import StorageError

PATIENCE = 600.0
"""For how many seconds a server that has answered before may be away."""


class S3Files:
    def __init__(self, url: str) -> None:
        self.url = url
        self.root = url.removeprefix("s3://")
        self.answered = False
        self.server = S3FileSystem(
            use_listings_cache=False,
            config_kwargs={"connect_timeout": 5, "retries": {"max_attempts": 1}},
        )
        self.server.retries = 2

    def _ask(self, request: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        deadline, pause = time.monotonic() + (PATIENCE if self.answered else 0), 0.25
        while True:
            try:
                answer = request(*arguments, **options)
            except FileNotFoundError:
                raise
            except (exceptions.NoCredentialsError, exceptions.PartialCredentialsError):
                raise StorageError(
                    f"no keys for {self.url}: set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
                ) from None
            except (exceptions.ParamValidationError, ValueError) as error:
                raise InputError(f"cannot use {self.url}: {' '.join(str(error).split())}") from None
            except Exception as error:
                # Each layer under s3fs has its own errors for a lost connection, and a server
                # that is starting up refuses even the right keys.
                if time.monotonic() >= deadline:
                    raise StorageError(self._explain(error)) from None
                time.sleep(pause := min(2 * pause, 10))
            else:
                self.answered = True
                return answer

    def _explain(self, error: Exception) -> str:
        if isinstance(error, PermissionError):
            return (
                f"access to {self.url} is denied ({error}). "
                "Check AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        return f"cannot reach {self.url} ({error}). Check AWS_ENDPOINT_URL"

    def read(self, path: str) -> bytes | None:

        try:
            return bytes(self._ask(self.server.cat_file, f"{self.root}/{path}"))
        except FileNotFoundError:
            return None

    def write(self, path: str, data: bytes) -> None:
        try:
            self._ask(self.server.pipe_file, f"{self.root}/{path}", data)
        except FileNotFoundError:
            raise StorageError(f"the bucket of {self.url} has gone") from None

    def remove(self, path: str) -> None:
        self._ask(self.server.rm_file, f"{self.root}/{path}")

    def _page(self, **options: Any) -> dict[str, Any]:
        bucket, _, prefix = f"{self.root}/".partition("/")
        try:
            request = {"Bucket": bucket, "Prefix": prefix, **options}
            return dict(self._ask(self.server.call_s3, "list_objects_v2", **request))
        except FileNotFoundError:
            raise StorageError(f"the bucket {bucket} does not exist") from None

    def paths(self) -> Iterator[str]:
        skip = len(f"{self.root}/".partition("/")[2])
        page = self._page()
        while True:
            names = (item["Key"][skip:] for item in page.get("Contents", ()))
            yield from (name for name in names if name and not name.endswith("/"))
            if not page.get("IsTruncated"):
                return
            page = self._page(ContinuationToken=page["NextContinuationToken"])

    def check(self) -> None:
        self._page(MaxKeys=1)

    def sweep(self) -> None:
        """S3 shows no unfinished upload."""
