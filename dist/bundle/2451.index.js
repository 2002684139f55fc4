"use strict";const e=require("node:url").pathToFileURL(__filename).href;var o=Object.defineProperty;var n=Object.getOwnPropertyDescriptor;var r=Object.getOwnPropertyNames;var t=Object.prototype.hasOwnProperty;var __export=(e,n)=>{for(var r in n)o(e,r,{get:n[r],enumerable:true})};var __copyProps=(e,c,s,i)=>{if(c&&typeof c==="object"||typeof c==="function"){for(let a of r(c))if(!t.call(e,a)&&a!==s)o(e,a,{get:()=>c[a],enumerable:!(i=n(c,a))||i.enumerable})}return e};var __toCommonJS=e=>__copyProps(o({},"__esModule",{value:true}),e);var c={};__export(c,{id:()=>s,ids:()=>i,modules:()=>a});module.exports=__toCommonJS(c);const s=2451;const i=[2451];const a={72451:(e,o,n)=>{n.d(o,{completionScript:()=>completionScript});var r=n(42376);var t=n(66012);async function entriesOf(e){const entryOf=async o=>{const n=await t.j.get(o.name())?.();const c=n?(0,r.c4)(n):[];const s=o===e?[]:[...o.commands,e];const i=[o,...s].flatMap(e=>e.options);const a=i.filter(({hidden:n,long:r})=>!n&&(o===e||r!=="--version")).map(({long:e="",required:o,argChoices:n})=>({name:e,takesValue:o,choices:n??c.find(({name:o})=>`--${o}`===e)?.choices??[]}));return{name:o===e?"":o.name(),summary:o.description(),flags:[...a,{name:"--help",takesValue:false,choices:[]}],words:[...o.commands.map(e=>e.name()),...o.registeredArguments[0]?.argChoices??[]]}};return Promise.all([e,...e.commands].map(entryOf))}function chooser(e){const o=e.flatMap(({name:e,flags:o})=>{const n=o.filter(({takesValue:e,choices:o})=>e&&o.length===0);return[...o.filter(({choices:e})=>e.length>0).map(o=>`    "${e} ${o.name} "*) offers="${o.choices.join(" ")}" ;;`),`    ${n.map(o=>`"${e} ${o.name} "*`).join(" | ")}) ;;`]});const n=e.flatMap(({name:e,flags:o,words:n})=>[`    "${e} "*" -"*) offers="${o.map(e=>e.name).join(" ")}" ;;`,...n.length>0?[`    "${e} "*) offers="${n.join(" ")}" ;;`]:[]]);return['  case "$command $previous $current" in',...o,...n,"  esac"].join("\n")}const namesOf=e=>e.map(({name:e})=>e).filter(Boolean);function bash(e){return`_ocm_pipeline() {
  local word command= offers= current=$\{COMP_WORDS[COMP_CWORD]} previous=$\{COMP_WORDS[COMP_CWORD-1]}
  # bash splits --flag=value into three words.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=$\{COMP_WORDS[COMP_CWORD-2]}; fi
  for word in "$\{COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $word in ${namesOf(e).join("|")}) command=$word; break ;; esac
  done
${chooser(e)}
  COMPREPLY=($(compgen -W "$offers" -- "$current"))
}
complete -o default -F _ocm_pipeline ocm-pipeline
`}function zsh(e){return`#compdef ocm-pipeline
_ocm-pipeline() {
  local word command= offers= current=$words[CURRENT] previous=$words[CURRENT-1]
  if [[ $current == --*=* ]]; then previous=$\{current%%=*}; current=$\{current#*=}; compset -P 1 '*='; fi
  for word in "$\{(@)words[2,CURRENT-1]}"; do
    case $word in ${namesOf(e).join("|")}) command=$word; break ;; esac
  done
${chooser(e)}
  if [[ -n $offers ]]; then compadd -- $\{=offers}; else _files; fi
}
if [[ $funcstack[1] == _ocm-pipeline ]]; then _ocm-pipeline "$@"; else compdef _ocm-pipeline ocm-pipeline; fi
`}function fish(e){const quoted=e=>`'${e.replace(/['\\]/g,"\\$&")}'`;const o=`not __fish_seen_subcommand_from ${namesOf(e).join(" ")}`;const n=e.flatMap(({name:e,summary:n,flags:r,words:t})=>{const c=`-n ${quoted(e?`__fish_seen_subcommand_from ${e}`:o)}`;const valueOf=({takesValue:e,choices:o})=>o.length>0?` -x -a ${quoted(o.join(" "))}`:e?" -r":"";return[...e?[`-n ${quoted(o)} -f -a ${e} -d ${quoted(n)}`]:[],...e&&t.length>0?[`${c} -f -a ${quoted(t.join(" "))}`]:[],...r.map(e=>`${c} -l ${e.name.slice(2)}${valueOf(e)}`)]});return n.map(e=>`complete -c ocm-pipeline ${e}
`).join("")}async function completionScript(e,o){return({bash,zsh,fish})[o](await entriesOf(e))}}};