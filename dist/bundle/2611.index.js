var E=Object.defineProperty;var a=(u,s)=>E(u,"name",{value:s,configurable:!0});export const id=2611,ids=[2611],modules={82611:((u,s,e)=>{e.d(s,{initProject:a(()=>y,"initProject")});var t=e(76760),c=e(60493),o=e(69659),i=e(92661);const p="component-constructor.yaml",l=`components:
  - name: example.com/hello
    version: \${VERSION}
    provider:
      name: example.com
    resources:
      - name: greeting
        type: plainText
        input:
          type: utf8
          text: Hello, OCM
`,m=`name: release
vars:
  version: 0.1.0
  target: ./out/release.tar # or a registry, such as ghcr.io/you/ocm
steps:
  key:
    uses: keygen
    with:
      key: .ocm-pipeline/keys/trial.key
  build:
    uses: pack
    with:
      file: ${p}
      values:
        VERSION: \${{ vars.version }}
  sign:
    uses: sign
    with:
      from: \${{ steps.build.outputs.refs }}
      key: \${{ steps.key.outputs.key }}
  publish:
    uses: transfer
    with:
      from: \${{ steps.sign.outputs.refs }}
      to: \${{ vars.target }}
      recursive: true
      copy-resources: true
  verify:
    uses: verify
    with:
      from: \${{ steps.publish.outputs.refs }}
      public-key: \${{ steps.key.outputs.public-key }}
`;async function y(n){if(await(0,o._N)(t.join(n,i.j9)))throw new c.dz(`${i.j9} exists, and is left as it is. Remove it to start again.`);const _=[];for(const[r,f]of[[p,l],[i.j9,m]])await(0,o._N)(t.join(n,r))||(await(0,o.lo)(t.join(n,r),f),_.push(r));return _}a(y,"initProject")})};
