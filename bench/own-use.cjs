// Loaded before rabi, this reports what its process used, without the tools that it started.
process.on("exit", () => {
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const used = { seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: (maxRSS * 1024) / 1e6 };
  require("node:fs").writeSync(1, JSON.stringify(used));
});
