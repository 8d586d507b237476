from portal.imports import exports, kinds
from settlement.metering import evidence, interval_files, read_files  # noqa: F401  (evidence declares its exhibits)

kinds.add(read_files.READS, interval_files.INTERVALS)
exports.add(read_files.READS_EXPORT, interval_files.INTERVALS_EXPORT)
