/** Ends a run with what had to be skipped and why, and with the totals on one line. */
export default class SkipReporter {
  onRunComplete(
    _contexts,
    { testResults, numPassedTests, numFailedTests, numPendingTests, numRuntimeErrorTestSuites },
  ) {
    const tests = testResults.flatMap((file) => file.testResults);
    for (const { status, ancestorTitles, title } of tests) {
      if (status === 'pending' && title.startsWith('needs '))
        console.log(`SKIPPED ${ancestorTitles.join(' > ')}: ${title}`);
    }
    console.log(
      `${numPassedTests} passed, ${numFailedTests + numRuntimeErrorTestSuites} failed, ${numPendingTests} skipped`,
    );
  }
}
