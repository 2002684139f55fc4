"use strict";const e=require("node:url").pathToFileURL(__filename).href;var t=Object.defineProperty;var n=Object.getOwnPropertyDescriptor;var s=Object.getOwnPropertyNames;var a=Object.prototype.hasOwnProperty;var __export=(e,n)=>{for(var s in n)t(e,s,{get:n[s],enumerable:true})};var __copyProps=(e,r,o,i)=>{if(r&&typeof r==="object"||typeof r==="function"){for(let c of s(r))if(!a.call(e,c)&&c!==o)t(e,c,{get:()=>r[c],enumerable:!(i=n(r,c))||i.enumerable})}return e};var __toCommonJS=e=>__copyProps(t({},"__esModule",{value:true}),e);var r={};__export(r,{id:()=>o,ids:()=>i,modules:()=>c});module.exports=__toCommonJS(r);const o=4633;const i=[4633];const c={43146:(t,n,s)=>{s.d(n,{O:()=>shippedFolder});var a=s(76760);var r=s(73136);var o=s(60493);var i=s(47859);async function shippedFolder(t){for(let n=a.dirname((0,r.fileURLToPath)(e));n!==a.dirname(n);n=a.dirname(n)){if(await (0,i._N)(a.join(n,t)))return a.join(n,t)}throw new o.zC("NOT_FOUND",`this installation lacks its folder ${t}/. Install it again.`)}},94633:(e,t,n)=>{n.d(t,{initProject:()=>initProject});var s=n(51455);var a=n(76760);var r=n(70298);var o=n(60493);var i=n(47859);var c=n(43146);var l=n(99299);var u=n(71395);var m=n(39237);var p=n(65135);var f=n(73382);var d=n(97204);var g=n(44785);var h=n(79183);var w=n(87936);var v=n(27502);const y=[["spiff",/(?:^|[-:,[{])[ \t]*["']?\(\(/m],["handlebars",/\{\{~?#/],["go",/(?<!\$)\{\{[^}\n]*(?<![\w)])[.$]/],["handlebars",/(?<!\$)\{\{/],["subst",/(?<!\$)\$\{/]];function needsOf(e){const t=withoutComments(e);const n=Array.from(t.matchAll(/\bversion"?:(.*)/g),([,e])=>e).join("\n");const signIn=e=>y.find(([,t])=>t.test(e))?.[0];const s=signIn(n)??signIn(t)??"subst";const a=/\bVERSION\b|(?<=values\.|\$\{|\. ")version\b/.exec(t)??[];return{templater:s,values:[...new Set([...requiredNames(s,e,t),...a])]}}const $={subst:/(?<=\$\{)\w+/g,go:/(?<=[\s{($]\.|\. ")[A-Za-z_]\w*(?![\w.])/g,spiff:/(?<=\bvalues\.)\w+(?![\w.])/g,handlebars:/(?<=\{\{~?\s*)[A-Za-z_]\w*(?![\w.])/g};function versionValueOf(e,{templater:t,values:n}){const s=withoutComments(e);const keys=e=>Array.from(s.matchAll(new RegExp(`^([ -]*)"?${e}"?:(.*)`,"gm")));const isCalledVersion=e=>e.toLowerCase()==="version";const a=keys("provider")[0]?.[1]?.length;if(a===void 0)return n.find(isCalledVersion);const r=keys("version").flatMap(([,e,t=""])=>e?.length===a?[t]:[]);if(r.length===0)return"VERSION";const o=r.flatMap(e=>{const n=e.match($[t]??/$^/)??[];return n.length===1?n:[]});return o.find(isCalledVersion)??(new Set(o).size===1?o[0]:void 0)}function packsChartWithoutImages(e){const t=withoutComments(e);return t.match(/\bprovider"?:/g)?.length===1&&/\btype"?: *["']?helm(?:\/v1)?\b/i.test(t)&&!/\b(?:ociImage|imageReference)\b/.test(t)}function withoutComments({text:e}){return e.replace(/(?:^|[ \t])#.*/gm,"")}function requiredNames(e,t,n){const namesBy=(e,t=n)=>t.match(e)??[];switch(e){case"go":return goNames(t);case"spiff":return namesBy(/(?<=\bvalues\.)[A-Za-z_]\w*\b(?![\w.]*\s*\|\|)/g);case"handlebars":return namesBy(/(?<=\{\{~?\s*(?:#(?:each|with)\s+)?)[A-Za-z_]\w*/g,n.replace(/(\{\{~?#(\w+)[^}]*\}\})[^]*?\{\{~?\/\2/g,"$1"));default:return namesBy(/(?<=(?<!\$)\$\{)[A-Za-z_]\w*(?!\w|:[-=?+]|=)/g)}}function goNames(e){try{return namesInStatements((0,v.A)(e).main,true)}catch(e){if(e instanceof o.dz)return[];throw e}}function namesInStatements(e,t){return e.flatMap(e=>[..."pipeline"in e&&e.pipeline?namesInOperand(e.pipeline,t):[],..."body"in e?[...namesInStatements(e.body,t&&e.kind==="if"),...namesInStatements(e.otherwise,t)]:[]])}function namesInOperand(e,t){if(e.kind==="pipeline")return e.commands.flatMap(({head:e,args:t})=>[e,...t]).flatMap(e=>namesInOperand(e,t));if(e.kind!=="field")return[];const{of:n,name:s}=e;const a=n.kind==="dot"?t:n.kind==="variable"&&n.slot===0;return a?[s]:namesInOperand(n,t)};const b=["","ocm/",".ocm/","gen/ocm/"];const I=["settings.yaml","settings.yml","settings"];const k=["**/node_modules/**","**/vendor/**"];async function surveyFolder(e){const find=async(...t)=>{const n=await (0,f.glob)(t,{cwd:e,deep:3,ignore:k,expandDirectories:false});return n.sort((e,t)=>e.split("/").length-t.split("/").length||(0,d.n6)(e,t))};const read=t=>textOf(a.join(e,t));const[t]=await find(...b.map(e=>`${e}component-constructor.{yaml,yml}`));const n=(await find("**/Chart.yaml")).map(e=>a.posix.dirname(e));const s=n.filter(e=>!n.some(t=>t!==e&&(t==="."||e.startsWith(`${t}/`))));const r=t===void 0?void 0:await inspect(e,t);const o=await Promise.all((r?.takesImages===false?[]:s).map(t=>chartIn(e,t)));const c=(await find("{manifests,k8s,kubernetes,deploy}/*.{yaml,yml}")).filter(e=>!s.includes(a.posix.dirname(e))&&!s.includes("."));const l=new Set(o.filter(({isLibrary:e})=>!e).map(e=>e.folder));for(const e of c)if(/^kind:/m.test(await read(e)))l.add(a.posix.dirname(e));const u=(0,d.Bl)(await read("package.json"));const m=new Set(o.map(({version:e})=>e));const p=[spellingOf(r?.settings?.values[r.versionValue??""]),(await read("VERSION")).trim(),(0,d.Gv)(u)?u.version:void 0,...m.size===1?m:[]];return{existing:r,componentName:componentNameFor(o.length===1&&o[0]?.name||a.basename(e),await read(".git/config")),version:p.find(e=>typeof e==="string"&&(0,w.lF)(e))??"0.1.0",charts:o,folders:[...new Set(c.map(e=>a.posix.dirname(e)))],deployables:[...l],isChart:s.includes("."),hasReadme:await (0,i._N)(a.join(e,"README.md"))!==void 0}}async function textOf(e){return(await (0,g.Vv)(e).catch(()=>void 0))?.text??(0,s.readFile)(e,"latin1").catch(()=>"")}async function mapIn(e){const t=(0,h.v)(await (0,g.Vv)(e),"core");return Object.fromEntries(t.flatMap(({value:e})=>(0,d.Gv)(e)?Object.entries(e):[]))}function spellingOf(e){return typeof e==="string"||typeof e==="number"||e instanceof d.pm?String(e):""}async function chartIn(e,t){const{name:n,version:s,type:r}=await mapIn(a.join(e,t,"Chart.yaml"));return{folder:t,name:spellingOf(n),version:spellingOf(s),isLibrary:r==="library"}}async function inspect(e,t){const n=await (0,g.Vv)(a.join(e,t));const s=needsOf(n);return{file:t,...s,versionValue:versionValueOf(n,s),settings:await settingsBeside(e,t),takesImages:packsChartWithoutImages(n)}}async function settingsBeside(e,t){const n=(await textOf(a.join(e,t))).match(/\$\{.*?\}|\{\{.*?\}\}|\(\(.*?\)\)/g)??[];const s=new Set(["VERSION",...n.flatMap(e=>e.split(/\W+/))]);for(const n of I){const r=a.posix.join(a.posix.dirname(t),n);const o=(await textOf(a.join(e,r))).match(/\w+(?=["']?:)/g)??[];if(o.some(e=>s.has(e)))return{file:r,values:await mapIn(a.join(e,r))}}return void 0}function slugOf(e,t){const n=e.toLowerCase().replace(/[^a-z0-9]+/g,"-").replace(/^[^a-z]+|-+$/g,"");return n.length>1?n:t}function componentNameFor(e,t){const[,n=""]=/^\s*url\s*=\s*(\S+)/m.exec(t)??[];const[s="",...a]=(0,w.Y$)(n).split("/");const r=[s.toLowerCase(),...a.map(e=>slugOf(e,"app"))].join("/");return(0,w.fE)(r)?r:`example.com/${slugOf(e,"app")}`}var O=n(56335);const j="release.tar";const _="The trial leaves the images out, so that it works offline and without Helm. To take them in: ocm-pipeline run --var pack-images=true";const N=`vars.target == './${j}'`;const S=["version","target","pack-images"];const quoted=e=>(0,O.f)(e).trimEnd();const schemaLine=e=>`# yaml-language-server: $schema=${e}
`;function constructorText({componentName:e,charts:t,folders:n,hasReadme:s},a){const r=new Set;const resource=(e,t,n)=>{let s=e;for(let t=2;r.has(s);t++)s=`${e}-${t}`;r.add(s);return{name:s,type:t,input:n}};const o=[...t.map(e=>resource(chartName(e,t),"helmChart",{type:"helm",path:e.folder})),...n.map(e=>resource(e,"directoryTree",{type:"dir",path:e,compress:true})),...s?[resource("readme","plainText",{type:"file",path:"README.md"})]:[]];const i=o.length>0?o:[resource("greeting","plainText",{type:"utf8",text:"Hello, OCM"})];const c={name:e,version:"${VERSION}",provider:{name:e.split("/",1).join("")},resources:i};return`${schemaLine(a)}${(0,O.f)({components:[c]})}  # - name: image
  #   type: ociImage
  #   access:
  #     type: ociArtifact
  #     imageReference: ghcr.io/you/app:1.0.0
`}function chartName({folder:e,name:t},n){if(e===".")return"chart";const s=n.some(n=>n.folder!==e&&n.name===t);return slugOf(s||t===""?e:t,"chart")}function varFor(e,{versionValue:t}){const n=e.toLowerCase();return e===t?"version":S.includes(n)?`component-${n}`:e}function openValues({values:e,settings:t,versionValue:n}){return e.filter(e=>e!==n&&!Object.hasOwn(t?.values??{},e))}function openVars(e){return[...new Set(openValues(e).map(t=>varFor(t,e)))]}function discoverSteps([e,...t]){const n=t.map(e=>`        - ${quoted(e)}
`).join("");return`  # Also takes values-from, include and exclude. For images in a registry without TLS, add "plain-http: host:port".
  images:
    uses: discover
    with:
      path: ${quoted(e??".")}
${n&&`      further-paths:
${n}`}      skip-images: $\{{ !vars.pack-images }}
  reminder:
    if: $\{{ !vars.pack-images }}
    shell: node
    run: |
      console.log('${_}')
`}function pipelineText(e,t,n,s){const{versionValue:a,settings:r,templater:o}=t;const i=n.length>0;const c=[...a?[a]:[],...openValues(t)];const u=a&&r?.values[a]!==void 0?` # wins over ${a} in the settings`:"";const m=[a?`  version: ${quoted(e)}${u}
`:"",`  target: ./${j} # or a registry, such as ghcr.io/you/ocm
`,i?`  pack-images: $\{{ vars.target != './${j}' }} # true needs helm and the images' registries
`:"",...openVars(t).map(e=>`  ${e}: # required: set it here, or with --var
`)];const p=[o==="subst"?"":`      templater: ${o}
`,r?`      settings: ${quoted(r.file)}
`:"",i?`      resources: $\{{ vars.pack-images && steps.images.outputs.path || '' }}
`:"",c.length>0?"      values:\n":"",...c.map(e=>`        ${e}: $\{{ vars.${varFor(e,t)} }}
`)];return`${schemaLine(s)}name: release
vars:
${m.join("")}steps:
${i?discoverSteps(n):""}  # A key to try things with. Once SIGNING_KEY holds your own, remove this step and its two uses below.
  trial-key:
    uses: keygen
    with:
      key: ${l.u}/trial.key
  build:
    uses: pack
    with:
      file: ${quoted(t.file)}
${p.join("")}  sign:
    uses: sign
    with:
      from: $\{{ steps.build.outputs.refs }}
      key: $\{{ secrets.SIGNING_KEY || steps.trial-key.outputs.key }}
  publish:
    uses: transfer
    with:
      from: $\{{ steps.sign.outputs.refs }}
      to: $\{{ vars.target }}
      recursive: true
      copy-resources: true
      # A trial may be repeated after an edit. Anywhere else, a change needs a new version.
      on-conflict: $\{{ ${N} && 'replace' || 'fail' }}
  verify:
    uses: verify
    with:
      from: $\{{ steps.publish.outputs.refs }}
      # A private key serves here too: only its public half is used.
      public-key: $\{{ secrets.SIGNING_KEY || steps.trial-key.outputs.public-key }}
`}function workflowText(e,t,{versionValue:n}){return`name: Release
on:
  push:
    tags: ['v*']
permissions:
  contents: read
  packages: write
jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v5
      - if: env.HAS_KEY != 'true' # or the release would be signed with the trial key
        run: echo "::error::Add the secret SIGNING_KEY to this repository." && exit 1
        env:
          HAS_KEY: $\{{ secrets.SIGNING_KEY != '' }}
      - id: owner
        run: echo "name=$\{GITHUB_REPOSITORY_OWNER,,}" >> "$GITHUB_OUTPUT" # registries want lower case
      # Check that this is a release or a fork of ocm-pipeline whose owner you trust: it gets the signing key.
      - uses: ${quoted(e)}
        with:${t&&`
          working-directory: ${quoted(t)}`}
${n?"":"          # The constructor decides the version, whatever the tag says.\n"}          vars: |${n?"\n            version=${{ github.ref_name }}":""}
            target=ghcr.io/$\{{ steps.owner.outputs.name }}/ocm
        env:
          SIGNING_KEY: $\{{ secrets.SIGNING_KEY }}
`};const x=".ocm-schemas";const E=[".tar",".tgz",".tar.gz",".ctf"];const V=[".tmp-*",".*.lock"];const C={file:"component-constructor.yaml",templater:"subst",values:["VERSION"],versionValue:"VERSION",takesImages:true};async function initProject(e,t){if(!/^(?:\.\/\S*|[^\s/@]+\/[^\s@]+@\S+)$/.test(t))throw new o.dz(`${JSON.stringify(t)} names no action. Write owner/name@ref, such as you/ocm-pipeline@main.`);for(const t of[u.j9,u.j9.replace(".yaml",".yml")]){if(await (0,i._N)(a.join(e,t)))throw new o.dz(`${t} exists, and is left as it is. Remove it to start again.`)}const n=await surveyFolder(e);const r=n.existing??C;const f=[];const create=async(t,n)=>{if(await (0,i._N)(a.join(e,t)))return;await (0,i.lo)(a.join(e,t),n);f.push(t)};const d=[];const ignoreIn=async(t,n)=>{const s=await (0,i._N)(a.join(e,t));if(!await addIgnoreRules(a.join(e,t),n))return;f.push(t);if(s)d.push(t)};const schemaFor=async e=>{await create(`${x}/${e}`,await (0,s.readFile)(a.join(await (0,c.O)("schemas"),e)));return`./${x}/${e}`};if(!n.existing)await create(r.file,constructorText(n,await schemaFor("constructor.json")));await create(`${l.u}/.gitignore`,"*\n");await ignoreIn(".gitignore",[j]);const g=await (0,s.readdir)(e);const h=[".git",".github",".gitignore",p.Tc,l.u,x,r.file,u.j9,j,...V,...E.filter(e=>!g.some(t=>t.endsWith(e))).map(e=>`*${e}`)];if(n.isChart)await ignoreIn(".helmignore",h);const w=await (0,m.B)(e);const v=(0,i.d7)(a.relative(w,e));const y=a.join(w,`.github/workflows/ocm-release${v&&`-${slugOf(v,"folder")}`}.yml`);await create((0,i.d7)(a.relative(e,y)),workflowText(t,v,r));const $=r.takesImages?n.deployables:[];await create(u.j9,pipelineText(n.version,r,$,await schemaFor("pipeline.json")));const b=["ocm-pipeline run",...openVars(r).map(e=>`--var ${e}=\u2026`)].join(" ");return{files:f,extended:d,next:$.length>0?`${b}
${_}`:b}}async function addIgnoreRules(e,t){const n=await (0,i.AG)((0,s.readFile)(e,"utf8"))??"";const a=r({ignorecase:false}).add(n);const o=t.filter(e=>{const{ignored:t,unignored:n}=a.test(e);return!t&&!n});if(o.length===0)return false;const c=n.includes("\r\n")?"\r\n":"\n";await (0,s.appendFile)(e,`${/[^\n]$/.test(n)?c:""}${o.map(e=>`/${e}${c}`).join("")}`);return true}}};