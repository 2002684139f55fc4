// Short ways to write .ocmconfig files.

export const generic = (...configurations) => ({ type: 'generic.config.ocm.software/v1', configurations });

export const section = (name, fields) => ({ type: `${name}.config.ocm.software`, ...fields });

export const consumer = (identity, properties) => ({ identity, credentials: [{ type: 'Credentials/v1', properties }] });

export const credentials = (...consumers) => section('credentials', { consumers });

/** The identity of a test server. */
export function identityOf({ host }, more = {}) {
  const [hostname, port] = host.split(':');
  return { type: 'OCIRegistry', hostname, port, ...more };
}
