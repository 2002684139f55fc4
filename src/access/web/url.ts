/** For messages: a login or a query may hold a secret. */
export function displayUrl(url: URL): string {
  return url.origin + url.pathname;
}

/** An address below another. Each segment stays one, whatever it holds. */
export function below(base: URL, ...segments: readonly string[]): URL {
  const url = new URL(base);
  const encoded = segments.map((segment) => encodeURIComponent(segment).replace(/%(?:40|2B)/g, decodeURIComponent));
  url.pathname = [base.pathname.replace(/\/+$/, ''), ...encoded].join('/');
  return url;
}
