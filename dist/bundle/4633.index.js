"use strict";const e=require("node:url").pathToFileURL(__filename).href;var t=Object.defineProperty;var n=Object.getOwnPropertyDescriptor;var r=Object.getOwnPropertyNames;var s=Object.prototype.hasOwnProperty;var __export=(e,n)=>{for(var r in n)t(e,r,{get:n[r],enumerable:true})};var __copyProps=(e,a,o,i)=>{if(a&&typeof a==="object"||typeof a==="function"){for(let c of r(a))if(!s.call(e,c)&&c!==o)t(e,c,{get:()=>a[c],enumerable:!(i=n(a,c))||i.enumerable})}return e};var __toCommonJS=e=>__copyProps(t({},"__esModule",{value:true}),e);var a={};__export(a,{id:()=>o,ids:()=>i,modules:()=>c});module.exports=__toCommonJS(a);const o=4633;const i=[4633];const c={28850:(t,n,r)=>{r.d(n,{O:()=>shippedFolder});var s=r(76760);var a=r(73136);var o=r(60493);var i=r(69659);async function shippedFolder(t){for(let n=s.dirname((0,a.fileURLToPath)(e));n!==s.dirname(n);n=s.dirname(n)){if(await (0,i._N)(s.join(n,t)))return s.join(n,t)}throw new o.zC("NOT_FOUND",`this installation lacks its folder ${t}/. Install it again.`)}},83963:(e,t,n)=>{n.d(t,{a:()=>walkFolder,u:()=>l});var r=n(51455);var s=n(76760);var a=n(82931);var o=n(60493);var i=n(69659);var c=n(61507);const l=".ocm-keys";function stampOf({ino:e,size:t,mtimeMs:n,ctimeMs:r}){return{ino:e,size:t,mtimeMs:n,ctimeMs:r}}function fileEntry(e,t,n){const{size:r,mode:a}=n;const open=()=>(0,i.vY)(s.join(e,t));return{type:"file",name:t,size:r,executable:(a&64)!==0,stats:stampOf(n),open}}async function walkFolder(e,t={}){const n=[];const visit=async(u,p,m)=>{const f=t.followSymlinks?await (0,r.realpath)(u):u;if(m.includes(f)){throw new o.dz(`${(0,c.Gt)(u)} links back to a folder above it. Remove the link or exclude it.`)}const d=(await (0,r.readdir)(u)).filter(e=>e!==l).sort((e,t)=>Buffer.compare(Buffer.from(e),Buffer.from(t)));const w=await (0,a.bB)(d,16,async e=>{const n=s.join(u,e);const a=t.followSymlinks?await (0,i.AG)((0,r.stat)(n)):void 0;return{file:n,name:p+e,stats:a??await (0,r.lstat)(n)}});for(const{file:s,name:a,stats:i}of w){if(t.skip?.includes(s)||t.keep?.(a,i.isDirectory())===false)continue;if(i.isDirectory()){n.push({type:"directory",name:a,stats:stampOf(i)});await visit(s,`${a}/`,[...m,f])}else if(i.isFile()){n.push(fileEntry(e,a,i))}else if(i.isSymbolicLink()&&!t.followSymlinks){n.push({type:"symlink",name:a,stats:stampOf(i),target:await (0,r.readlink)(s)})}else{const e=i.isSymbolicLink()?"a link to nothing":"neither a file nor a folder";throw new o.dz(`${(0,c.Gt)(s)} is ${e}. Remove it or exclude it.`)}}};await visit(e,"",[]);return n}},94633:(e,t,n)=>{n.d(t,{initProject:()=>initProject});var r=n(51455);var s=n(76760);var a=n(70298);var o=n(60493);var i=n(69659);var c=n(28850);var l=n(83963);var u=n(92661);var p=n(46513);var m=n(54142);var f=n(73382);var d=n(97204);var w=n(61507);var h=n(87936);var v=n(27502);const y=[["spiff",/(?:^|[-:,[{])[ \t]*["']?\(\(/m],["handlebars",/\{\{~?#/],["go",/(?<!\$)\{\{[^}\n]*(?<![\w)])[.$]/],["handlebars",/(?<!\$)\{\{/],["subst",/(?<!\$)\$\{/]];function needsOf(e){const t=e.text.replace(/(?:^|[ \t])#.*/gm,"");const n=Array.from(t.matchAll(/\bversion"?:(.*)/g),([,e])=>e).join("\n");const signIn=e=>y.find(([,t])=>t.test(e))?.[0];const r=signIn(n)??signIn(t)??"subst";const s=/\bVERSION\b|(?<=values\.|\$\{|\. ")version\b/.exec(t)??[];return{templater:r,values:[...new Set([...requiredNames(r,e,t),...s])]}}function requiredNames(e,t,n){const namesBy=(e,t=n)=>t.match(e)??[];switch(e){case"go":return goNames(t);case"spiff":return namesBy(/(?<=\bvalues\.)[A-Za-z_]\w*\b(?![\w.]*\s*\|\|)/g);case"handlebars":return namesBy(/(?<=\{\{~?\s*(?:#(?:each|with)\s+)?)[A-Za-z_]\w*/g,n.replace(/(\{\{~?#(\w+)[^}]*\}\})[^]*?\{\{~?\/\2/g,"$1"));default:return namesBy(/(?<=(?<!\$)\$\{)[A-Za-z_]\w*(?!\w|:[-=?+]|=)/g)}}function goNames(e){try{return namesInStatements((0,v.A)(e).main,true)}catch(e){if(e instanceof o.dz)return[];throw e}}function namesInStatements(e,t){return e.flatMap(e=>[..."pipeline"in e&&e.pipeline?namesInOperand(e.pipeline,t):[],..."body"in e?[...namesInStatements(e.body,t&&e.kind==="if"),...namesInStatements(e.otherwise,t)]:[]])}function namesInOperand(e,t){if(e.kind==="pipeline")return e.commands.flatMap(({head:e,args:t})=>[e,...t]).flatMap(e=>namesInOperand(e,t));if(e.kind!=="field")return[];const{of:n,name:r}=e;const s=n.kind==="dot"?t:n.kind==="variable"&&n.slot===0;return s?[r]:namesInOperand(n,t)};const g=["","ocm/",".ocm/","gen/ocm/"];const $=["**/node_modules/**","**/vendor/**"];async function surveyFolder(e){const find=async(...t)=>{const n=await (0,f.glob)(t,{cwd:e,deep:3,ignore:$,expandDirectories:false});return n.sort((e,t)=>e.split("/").length-t.split("/").length||(0,d.n6)(e,t))};const read=t=>(0,r.readFile)(s.join(e,t),"utf8").catch(()=>"");const[t]=await find(...g.map(e=>`${e}component-constructor.{yaml,yml}`));const n=(await find("**/Chart.yaml")).map(e=>s.posix.dirname(e));const a=n.filter(e=>!n.some(t=>t!==e&&(t==="."||e.startsWith(`${t}/`))));const o=new Set((await find("{manifests,k8s,kubernetes,deploy}/*.{yaml,yml}")).map(e=>s.posix.dirname(e)));const c=(0,d.Bl)(await read("package.json"));const l=[(await read("VERSION")).trim(),(0,d.Gv)(c)?c.version:void 0];return{existing:t===void 0?void 0:await inspect(e,t),componentName:componentNameFor(s.basename(e),await read(".git/config")),version:l.find(e=>typeof e==="string"&&(0,h.lF)(e))??"0.1.0",charts:a,folders:[...o].filter(e=>!a.includes(e)&&!a.includes(".")),hasReadme:await (0,i._N)(s.join(e,"README.md"))!==void 0}}async function inspect(e,t){return{file:t,...needsOf(await (0,w.Vv)(s.join(e,t)))}}function slugOf(e,t){const n=e.toLowerCase().replace(/[^a-z0-9]+/g,"-").replace(/^[^a-z]+|-+$/g,"");return n.length>1?n:t}function componentNameFor(e,t){const[,n=""]=/^\s*url\s*=\s*(\S+)/m.exec(t)??[];const[r="",...s]=(0,h.Y$)(n).split("/");const a=[r.toLowerCase(),...s.map(e=>slugOf(e,"app"))].join("/");return(0,h.fE)(a)?a:`example.com/${slugOf(e,"app")}`}var b=n(88813);const k="release.tar";const quoted=e=>(0,b.f)(e).trimEnd();const schemaLine=e=>`# yaml-language-server: $schema=${e}
`;function constructorText({componentName:e,charts:t,folders:n,hasReadme:r},a){const o=new Set;const resource=(e,t,n)=>{let r=e;for(let t=2;o.has(r);t++)r=`${e}-${t}`;o.add(r);return{name:r,type:t,input:n}};const i=[...t.map(e=>resource(slugOf(s.posix.basename(e),"chart"),"helmChart",{type:"helm",path:e,version:"${VERSION}"})),...n.map(e=>resource(e,"directoryTree",{type:"dir",path:e,compress:true})),...r?[resource("readme","plainText",{type:"file",path:"README.md"})]:[]];const c=i.length>0?i:[resource("greeting","plainText",{type:"utf8",text:"Hello, OCM"})];const l={name:e,version:"${VERSION}",provider:{name:e.split("/",1).join("")},resources:c};return`${schemaLine(a)}${(0,b.f)({components:[l]})}  # - name: image
  #   type: ociImage
  #   access:
  #     type: ociArtifact
  #     imageReference: ghcr.io/you/app:1.0.0
`}function varFor(e){const t=e.toLowerCase();return t==="version"?t:t==="target"?`component-${t}`:e}function openVars({values:e}){return[...new Set(e.map(varFor))].filter(e=>e!=="version")}function pipelineText(e,t,n){const r=openVars(t);const s=t.values.map(e=>`        ${e}: $\{{ vars.${varFor(e)} }}
`);const a=[t.templater==="subst"?"":`      templater: ${t.templater}
`,s.length>0?"      values:\n":"",...s];return`${schemaLine(n)}name: release
vars:
  version: ${quoted(e)}
  target: ./${k} # or a registry, such as ghcr.io/you/ocm
${r.map(e=>`  ${e}: # required: set it here, or with --var
`).join("")}steps:
  # A key to try things with. Once SIGNING_KEY holds your own, remove this step and its two uses below.
  trial-key:
    uses: keygen
    with:
      key: ${l.u}/trial.key
  build:
    uses: pack
    with:
      file: ${quoted(t.file)}
${a.join("")}  sign:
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
  verify:
    uses: verify
    with:
      from: $\{{ steps.publish.outputs.refs }}
      public-key: $\{{ secrets.SIGNING_KEY || steps.trial-key.outputs.public-key }}
`}function workflowText(e,t){return`name: Release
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
          vars: |
            version=$\{{ github.ref_name }}
            target=ghcr.io/$\{{ steps.owner.outputs.name }}/ocm
        env:
          SIGNING_KEY: $\{{ secrets.SIGNING_KEY }}
`};const I=".ocm-schemas";const O={file:"component-constructor.yaml",templater:"subst",values:["VERSION"]};async function initProject(e,t){if(!/^(?:\.\/\S*|[^\s/@]+\/[^\s@]+@\S+)$/.test(t))throw new o.dz(`${JSON.stringify(t)} names no action. Write owner/name@ref, such as you/ocm-pipeline@main.`);for(const t of[u.j9,u.j9.replace(".yaml",".yml")]){if(await (0,i._N)(s.join(e,t)))throw new o.dz(`${t} exists, and is left as it is. Remove it to start again.`)}const n=await surveyFolder(e);const a=n.existing??O;const f=[];const create=async(t,n)=>{if(await (0,i._N)(s.join(e,t)))return;await (0,i.lo)(s.join(e,t),n);f.push(t)};const schemaFor=async e=>{await create(`${I}/${e}`,await (0,r.readFile)(s.join(await (0,c.O)("schemas"),e)));return`./${I}/${e}`};if(!n.existing)await create(a.file,constructorText(n,await schemaFor("constructor.json")));await create(`${l.u}/.gitignore`,"*\n");if(await addIgnoreRules(s.join(e,".gitignore"),[k]))f.push(".gitignore");const d=[".git",".github",m.Tc,l.u,I,a.file,u.j9,k];if(n.charts.includes(".")&&await addIgnoreRules(s.join(e,".helmignore"),d))f.push(".helmignore");const w=await (0,p.B)(e);const h=(0,i.d7)(s.relative(w,e));const v=s.join(w,`.github/workflows/ocm-release${h&&`-${slugOf(h,"folder")}`}.yml`);await create((0,i.d7)(s.relative(e,v)),workflowText(t,h));await create(u.j9,pipelineText(n.version,a,await schemaFor("pipeline.json")));return{files:f,next:["ocm-pipeline run",...openVars(a).map(e=>`--var ${e}=\u2026`)].join(" ")}}async function addIgnoreRules(e,t){const n=await (0,i.AG)((0,r.readFile)(e,"utf8"))??"";const s=a({ignorecase:false}).add(n);const o=t.filter(e=>{const{ignored:t,unignored:n}=s.test(e);return!t&&!n});if(o.length===0)return false;const c=n.includes("\r\n")?"\r\n":"\n";await (0,r.appendFile)(e,`${/[^\n]$/.test(n)?c:""}${o.map(e=>`/${e}${c}`).join("")}`);return true}}};