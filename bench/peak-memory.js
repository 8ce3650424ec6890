// Preloaded into a process to report its peak resident memory, in megabytes, on standard error.
process.on('exit', () => console.error(`peak ${process.resourceUsage().maxRSS / 1024}`));
