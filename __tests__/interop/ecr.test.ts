// moto plays ECR's API. It has no registry, so a stand-in asks it for the password and for which repositories exist.
// That stand-in has Amazon's name only through a proxy on loopback, which leads every name to it.
import { beforeAll, expect, test } from '@jest/globals';
import { certificate } from '../support/certificates.js';
import { component, constructorOf, imageResource } from '../support/components.js';
import { image } from '../support/images.js';
import { describeWith } from '../support/outside.js';
import { Project } from '../support/project.js';
import { loginFor, registryWith } from '../support/quirks.js';
import { TestRegistry, refusal } from '../support/registry.js';
import { moto, startMoto } from '../support/s3.js';
import { serve, tunnelTo } from '../support/servers.js';

const REGION = 'eu-west-1';
const HOST = `123456789012.dkr.ecr.${REGION}.amazonaws.com`;
const OWN_NAME = 'registry.invalid';

describeWith([moto], 'Amazon ECR', () => {
  const web = image();
  let api, registry, ca, proxy, source, token;

  const call = async (action) => {
    const response = await fetch(api.url, {
      method: 'POST',
      body: '{}',
      headers: {
        'x-amz-target': `AmazonEC2ContainerRegistry_V20150921.${action}`,
        'content-type': 'application/x-amz-json-1.1',
        authorization: `AWS4-HMAC-SHA256 Credential=test/20260101/${REGION}/ecr/aws4_request, SignedHeaders=host, Signature=0`,
      },
    });
    return response.json();
  };
  const repositories = async (prefix = '') =>
    (await call('DescribeRepositories')).repositories
      .map(({ repositoryName }) => repositoryName)
      .filter((name) => name.startsWith(prefix))
      .sort();

  beforeAll(async () => {
    [api, source] = await Promise.all([startMoto(), TestRegistry.start()]);
    token = (await call('GetAuthorizationToken')).authorizationData[0].authorizationToken;
    ca = await certificate('CN=Private CA', { ca: true });
    const { cert, key } = await certificate('CN=ecr', { by: ca, usage: ['serverAuth'], hosts: [HOST, OWN_NAME] });
    const ecr = async ({ headers, repository }, next) => {
      if (headers.authorization !== `Basic ${token}`)
        return refusal(401, 'UNAUTHORIZED', 'Not Authorized', { 'www-authenticate': `Basic realm="https://${HOST}/"` });
      return !repository || (await repositories()).includes(repository) ? next() : refusal(404, 'NAME_UNKNOWN');
    };
    registry = await registryWith([ecr], { tls: { cert, key } });
    proxy = await tunnelTo(registry.host);
  });

  /** Its AWS keys lie in a named profile, and no region is set: the registry's name tells that. */
  async function packedProject() {
    const resources = [imageResource('web', source.seed('team/web:1', web))];
    const project = new Project({ ...constructorOf(component('app', { resources })), 'ca.pem': ca.cert });
    project.write({
      [`${project.home}/.aws/credentials`]:
        '[ci]\naws_access_key_id = test-access-key\naws_secret_access_key = test-secret-key\n',
    });
    Object.assign(project.env, {
      AWS_PROFILE: 'ci',
      AWS_ENDPOINT_URL_ECR: api.url,
      HTTPS_PROXY: proxy.url,
      NODE_EXTRA_CA_CERTS: project.path('ca.pem'),
    });
    await project.ok('pack --to build.ctf');
    return project;
  }

  test('logs in from the credential chain, and creates repositories only when asked and not in a plan', async () => {
    const project = await packedProject();
    const push = `transfer build.ctf ${HOST}/prod --copy-resources`;
    expect((await project.run(push)).error.message).toMatch(/NAME_UNKNOWN.*"create-repositories" does that/);
    const plan = await project.cli(`${push} --create-repositories --plan`);
    expect(plan.stdout + plan.stderr).toContain(`needs the repository ${HOST}/prod/team/web`);
    expect(await repositories('prod/')).toEqual([]);

    const { stdout, stderr, outputs } = await project.ok(`${push} --create-repositories`);
    expect(await repositories('prod/')).toEqual(['prod/component-descriptors/acme.org/app', 'prod/team/web']);
    expect(stderr).toContain(`created the repository ${HOST}/prod/team/web`);
    expect(registry.holds('prod/team/web', web)).toBe(true);
    const password = atob(token).replace('AWS:', '');
    const stored = project.files('.ocm-pipeline').map((file) => project.read(`.ocm-pipeline/${file}`));
    expect([stdout, stderr, ...stored].join()).not.toContain(password);

    await project.ok(`export ${outputs.ref} app.tar`);
    await project.ok(`import app.tar ${HOST}/site --create-repositories`);
    expect(await repositories('site/')).toHaveLength(2);
  });

  test('a configured login comes first, and the lack of any names both places', async () => {
    const project = await packedProject();
    const get = `get ${HOST}/prod//acme.org/app`;
    project.remove(`${project.home}/.aws`);
    expect((await project.run(get, { env: { AWS_PROFILE: '' } })).error.message).toMatch(
      /No credentials .*config\.json; the AWS credential chain/,
    );
    loginFor(project, { host: HOST }, { auth: btoa('AWS:an-expired-password') });
    expect((await project.run(get)).error.message).toContain('config.json were sent');
  });

  test('under another name it gets no password from AWS, but with a login its repositories are created', async () => {
    const project = await packedProject();
    const push = `transfer build.ctf ${OWN_NAME}/own --create-repositories`;
    registry.requests.length = 0;
    expect((await project.run(push)).error.code).toBe('UNAUTHORIZED');
    expect(registry.requests.filter(({ headers }) => headers.authorization)).toEqual([]);
    await loginFor(project, { host: OWN_NAME }, { auth: token }).ok(push);
    expect(await repositories('own/')).toEqual(['own/component-descriptors/acme.org/app']);
  });

  test("AWS's own words for a refusal are shown, with the permission that is needed", async () => {
    const denying = await serve((_request, response) =>
      response.writeHead(400).end('{"__type":"AccessDeniedException","message":"no identity-based policy allows it"}'),
    );
    const project = await packedProject();
    const { error } = await project.run(`get ${HOST}/prod//acme.org/app`, {
      env: { AWS_ENDPOINT_URL_ECR: denying.url },
    });
    expect(error).toEqual({
      code: 'UNAUTHORIZED',
      message: expect.stringMatching(/no identity-based policy allows it.*ecr:GetAuthorizationToken/),
    });
  });
});
